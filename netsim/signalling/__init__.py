"""How nodes decide and forward: the interface, the built-in protocols and their names."""
