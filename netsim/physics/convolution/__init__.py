"""Convolutions of releases with untruncated responses, during a run or after it."""

from netsim.physics.convolution import look_ahead, low_rank
from netsim.physics.convolution.cells import convolve, slot_lags
from netsim.physics.convolution.direct import DirectSum
from netsim.physics.convolution.fft import BLOCK, DIRECT_LIMIT, BlockSum
from netsim.physics.convolution.kernels import Kernels, RunningSum

__all__ = ["BLOCK", "DIRECT_LIMIT", "Kernels", "RunningSum", "convolve", "running_sum", "slot_lags"]


def running_sum(kernels: Kernels, steps: int, releases: int, trials: int) -> RunningSum:
    """Return the fastest running sum for a job of this size. All of them agree to rounding.

    `releases` is the largest number of times that any one input is added to.
    """
    if releases > DIRECT_LIMIT:
        return BlockSum(kernels, steps, trials)
    if look_ahead.pays(kernels, trials):
        return look_ahead.LookAheadSum(kernels, steps, releases, trials)
    if low_rank.pays(kernels, steps, releases, trials):
        return low_rank.LowRankSum(kernels, releases, trials)
    return DirectSum(kernels, releases, trials)
