"""The functions that users call to run a scenario, a sweep or a design search."""
