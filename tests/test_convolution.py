import numpy as np
import pytest

from netsim.convolution import DIRECT_LIMIT, Kernels, Superposition, convolve

LENGTHS = [1, 40, DIRECT_LIMIT, DIRECT_LIMIT + 1, 1024, 1300]


@pytest.mark.parametrize(("steps", "trials"), [*((n, 2) for n in LENGTHS), (40, 1000)])
def test_running_sums_are_the_whole_convolution(steps, trials):
    rng = np.random.default_rng(steps)
    table = rng.random((6, steps)) * np.arange(1, steps + 1) ** -1.5
    amounts = rng.integers(0, 70_000, (3, steps, trials))
    running = Superposition(
        Kernels(table, np.zeros(6, int), np.arange(6).reshape(2, 3)), steps, steps, trials
    )
    found = []
    for step in range(steps):
        for sender in range(3):
            running.add(step, sender, amounts[sender, step])
        found.append(running.at(step, np.arange(2)))
    for output, trial in np.ndindex(2, 2):
        parts = [np.convolve(table[3 * output + s], amounts[s, :, trial]) for s in range(3)]
        assert np.array(found)[:, output, trial] == pytest.approx(sum(parts)[:steps], rel=1e-10)


@pytest.mark.parametrize("bits", LENGTHS)
def test_convolution_after_the_fact(bits):
    rng = np.random.default_rng(bits)
    responses, amounts = rng.random((2, 2 * bits - 1)), rng.random((2, bits, 1))
    expected = sum(np.convolve(responses[s], amounts[s, :, 0], "valid") for s in range(2))
    assert convolve(responses, amounts).ravel() == pytest.approx(expected, rel=1e-10)
