"""The proposal for any table of symbols, with Poisson or multinomial counts.

`failures` lists the ways in which a node's rule can take one symbol for another, and `reception`
models its counts as a function of the messages. `tilt` finds the tilt that makes a failure typical,
`events` follows failures through the network, and `proposal` mixes them and draws the messages.
"""
