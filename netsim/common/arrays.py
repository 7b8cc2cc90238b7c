"""Names for the array types. Wherever an array has a trial axis, it is the last."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Bits: TypeAlias = NDArray[np.bool_]
Symbols: TypeAlias = NDArray[Any]  # symbol numbers, which under on/off keying are `Bits`


def bits_of(numbers: NDArray[Any], width: int) -> Bits:
    """Return the bits of whole numbers along a new first axis, highest first.

    >>> bits_of(np.array([1, 6]), 3).T.astype(int).tolist()
    [[0, 0, 1], [1, 1, 0]]
    """
    return np.array([(numbers >> shift) & 1 for shift in range(width - 1, -1, -1)], bool)


def numbers_of(bits: Bits, width: int) -> Symbols:
    """Read each `width` rows of bits as one row of numbers, highest bit first."""
    groups = bits.reshape(-1, width, *bits.shape[1:])
    numbers = np.zeros_like(groups[:, 0], np.int32)
    for place in range(width):
        numbers = 2 * numbers + groups[:, place]
    return numbers
