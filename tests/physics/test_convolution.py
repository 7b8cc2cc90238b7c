import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.physics.convolution import DIRECT_LIMIT, Kernels, convolve, running_sum
from netsim.physics.convolution.direct import DirectSum
from netsim.physics.convolution.look_ahead import LookAheadSum
from netsim.physics.convolution.low_rank import LowRankSum

LENGTHS = [1, 40, DIRECT_LIMIT, DIRECT_LIMIT + 1, 1024, 1300]


def kernels_of(table, outputs):
    rows = np.arange(len(table))
    return Kernels(table, np.zeros_like(rows), rows.reshape(outputs, -1))


def diffusion(rows, lags, farthest=10):
    """Return pulses that peak within the first few steps, and then fall off as t^-1.5."""
    time = np.arange(lags) + 0.3
    return time**-1.5 * np.exp(-np.linspace(0, farthest, rows)[:, None] / time)


def run(running, amounts, outputs):
    """Return the sums, with shape (outputs, steps, trials). Steps without amounts are not added."""
    found = []
    for step in range(amounts.shape[1]):
        for sender in np.flatnonzero(amounts[:, step].any(axis=1)):
            running.add(step, sender, amounts[sender, step])
        found.append(running.at(step, np.arange(outputs)))
    return np.stack(found, axis=1)


def assert_is_the_convolution(found, table, amounts, rel=2e-12):
    inputs, steps, _ = amounts.shape
    for output, trial in np.ndindex(len(found), 2):
        rows = table[inputs * output :]
        expected = sum(np.convolve(rows[s], amounts[s, :, trial]) for s in range(inputs))[:steps]
        np.testing.assert_allclose(found[output, :, trial], expected, rtol=rel, atol=0)


@pytest.mark.parametrize(("steps", "trials"), [*((n, 2) for n in LENGTHS), (40, 1000)])
def test_running_sums_are_the_whole_convolution(steps, trials):
    rng = np.random.default_rng(steps)
    table = rng.random((6, steps)) * np.arange(1, steps + 1) ** -1.5
    amounts = rng.integers(0, 70_000, (3, steps, trials))
    found = run(running_sum(kernels_of(table, 2), steps, steps, trials), amounts, 2)
    assert_is_the_convolution(found, table, amounts, rel=1e-10)


@pytest.mark.parametrize("method", [DirectSum, LookAheadSum, LowRankSum])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    steps=st.integers(60, 120),
    scale=st.sampled_from([1e-200, 1e-30, 1e-4, 1.0, 1e30]),
    most=st.sampled_from([2, 2**24, 10**15]),
    memory=st.sampled_from([3, 20, 1000]),
)
def test_every_method_keeps_zeros_and_the_digits_of_tiny_sums(
    method, seed, steps, scale, most, memory
):
    rng = np.random.default_rng(seed)
    table = scale * diffusion(12, steps) * (np.arange(steps) <= memory)
    table[9:] = 0  # an output that hears nothing
    amounts = rng.integers(0, most, (3, steps, 3)) * (rng.random((3, steps, 1)) < 0.8)
    amounts[:, 5:, 0] = 0  # a trial with nothing but a distant past
    kernels = kernels_of(table, 4)
    if method is LowRankSum and memory == 20 and kernels.tails is None:
        return  # a cut in the middle of the tail may leave nothing to gain
    lengths = [steps] * (1 + (method is LookAheadSum))  # it also asks where the steps end
    assert_is_the_convolution(run(method(kernels, *lengths, 3), amounts, 4), table, amounts)


def spiked(table):
    table[7, 30] *= 1 + 1e-9
    return table


def holed(table):
    table[7, 30] = 0
    return table


def noisy(table):
    return table * np.random.default_rng(0).normal(1, 1e-9, table.shape)


@pytest.mark.parametrize(
    ("change", "method"),
    [(np.copy, LowRankSum), (noisy, DirectSum), (spiked, None), (holed, None)],
)
@pytest.mark.slow
def test_only_tables_that_allow_it_are_compressed(change, method):
    table = change(diffusion(1200, 80))
    amounts = np.zeros((30, 80, 1000), int)
    amounts[:, :, 1:] = np.random.default_rng(0).integers(0, 2000, (30, 80, 999))
    amounts[1, 3, 0] = 1  # so that one trial shows each response on its own
    running = running_sum(kernels_of(table, 40), 80, 80, 1000)
    assert method is None or isinstance(running, method)
    assert_is_the_convolution(run(running, amounts, 40), table, amounts)


@pytest.mark.parametrize("decay", [0, 0.2, 3])
@pytest.mark.parametrize("asked", [range(150), range(0, 150, 2), [3, 4, 40, 41, 75, 149]])
def test_exponentials_serve_any_decay_and_any_steps_that_are_asked_for(decay, asked):
    table = diffusion(12, 150) * np.exp(-decay * np.arange(150))
    amounts = np.random.default_rng(0).integers(0, 2000, (3, 150, 200))  # in several chunks
    amounts[:, 20:, ::2] = 0
    running, found = LowRankSum(kernels_of(table, 4), 150, 200), []
    for step in range(150):
        for sender in range(3):
            running.add(step, sender, amounts[sender, step])
        if step in asked:
            found.append(running.at(step, np.array([3, 1])))
    for trial in (0, 1, 198, 199):
        sums = [np.convolve(row, amounts[s % 3, :, trial]) for s, row in enumerate(table)]
        expected = np.reshape(sums, (4, 3, -1)).sum(axis=1)[[3, 1]][:, asked]
        np.testing.assert_allclose(np.array(found)[..., trial].T, expected, rtol=2e-12, atol=0)


def test_a_small_job_does_not_factor_the_table():
    kernels = kernels_of(diffusion(200, 80), 100)
    assert isinstance(running_sum(kernels, 80, 80, 20), DirectSum)
    assert "tails" not in vars(kernels)


@pytest.mark.parametrize("bits", LENGTHS)
def test_convolving_a_finished_message_agrees_with_numpy(bits):
    rng = np.random.default_rng(bits)
    responses, amounts = rng.random((2, 2 * bits - 1)), rng.random((2, bits, 1))
    expected = sum(np.convolve(responses[s], amounts[s, :, 0], "valid") for s in range(2))
    assert convolve(responses, amounts).ravel() == pytest.approx(expected, rel=1e-10)
