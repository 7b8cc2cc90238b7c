"""The SimPy simulation: node processes and a channel process, over a batch of trials at once."""
