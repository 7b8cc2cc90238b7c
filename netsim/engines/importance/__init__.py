"""Importance sampling: messages and counts drawn so that errors are common, and weighted back."""
