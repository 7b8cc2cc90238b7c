"""The convolution of whole messages, whose symbols may have several types and slots."""

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.physics.convolution import fft


def slot_lags(slots: int) -> Integers:
    """Return where a response keeps the lag from slot r to slot s, as an array indexed [s, r]."""
    return slots - 1 + np.subtract.outer(np.arange(slots), np.arange(slots))


def convolve(responses: Floats, amounts: Floats) -> Floats:
    """Return the counts that all releases of some senders cause in every symbol of a message.

    Under on/off keying, `responses` is (senders, 2L - 1) and `amounts` is (senders, L, trials), and
    the result is (L, trials). Otherwise they are (senders, types, 2 slots - 1, 2L - 1),
    (senders, L, types, slots, trials) and (L, types, slots, trials).
    """
    if responses.ndim == 2:
        return fft.convolve(responses, amounts)
    senders, length, types, slots, trials = amounts.shape
    # With 2 slots - 1 places for each symbol, the two lags become one on a single axis.
    gaps = (0, 0), (0, 0), (0, slots - 1), (0, 0)
    by_type = []
    for index in range(types):
        response = responses[:, index].swapaxes(1, 2).reshape(senders, -1)
        response = np.pad(response, ((0, 0), (slots - 1, slots - 1)))
        spaced = np.pad(amounts[:, :, index], gaps).reshape(senders, -1, trials)
        by_type.append(fft.convolve(response, spaced).reshape(length, -1, trials)[:, :slots])
    return np.stack(by_type, axis=1)
