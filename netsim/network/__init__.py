"""A scenario worked out: each node's role and schedule, and how strongly nodes hear each other."""
