"""Importance sampling, which draws trials with many errors and weights them to remove the bias.

`comparisons` and `thresholds` model each decision as a linear function of the messages, and `tilt`
finds the likeliest way for one to fail. `events` combines such failures into error events, and
`proposal` mixes those into the distribution that trials are drawn from. `messages`, `counts` and
`process` draw the trials and give their likelihood ratios.

That proposal is for on/off keying with Poisson counts. The one in `tables` serves the other
modulations and codes, and absorbing receivers, whose counts `absorbed` draws.
"""
