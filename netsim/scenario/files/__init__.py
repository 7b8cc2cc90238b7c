"""Scenario files, and the examples that ship with netsim."""
