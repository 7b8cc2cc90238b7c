import numpy as np
import pytest
from cases import no_advice
from scipy import stats

import netsim
from netsim.errors import SimulationError
from netsim.simulation import draws

N = 400_000


@pytest.mark.parametrize("mean", [1e12, 2e12, 3e13, 1e15, 1e16, 9e18])
def test_huge_counts_have_the_mean_variance_tails_and_parity_of_poisson(mean):
    counts = draws.poisson(np.random.default_rng(0), np.full(N, mean))
    z = (counts - int(mean)) / np.sqrt(mean)
    assert abs(z.mean()) < 4 * np.sqrt(1 / N)
    assert abs(z.var() - 1) < 4 * np.sqrt(2 / N)
    for hits, chance in ((abs(z) > 3, 2 * stats.norm.sf(3)), (counts % 2, 0.5)):
        assert abs(hits.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / N)


def test_small_means_beside_huge_ones_still_get_poisson_counts():
    counts = draws.poisson(np.random.default_rng(0), np.tile([0.0, 0.5, 1e15], (N, 1)))
    assert not counts[:, 0].any()
    chance = np.exp(-0.5)
    assert abs((counts[:, 1] == 0).mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / N)


def test_ordinary_means_get_numpys_own_counts():
    means = np.geomspace(1e-3, 1e12, 200)
    ours = draws.poisson(np.random.default_rng(0), means)
    assert (ours == np.random.default_rng(0).poisson(means)).all()


def test_a_count_past_64_bits_is_refused():
    with pytest.raises(SimulationError, match="too large to draw"):
        draws.poisson(np.random.default_rng(0), np.array([1.0, 1e19]))


@no_advice
@pytest.mark.parametrize("engine", ["poisson", "particle"])
def test_huge_noise_crosses_a_threshold_as_often_as_it_should(engine):
    noise, bits, trials = 1e15, 50, 200
    link = netsim.Scenario(
        distance="250 nm", molecules=1, bit_interval="20 ms", samples=1000, noise=noise / 1000
    )
    level = noise + 2 * np.sqrt(noise)
    result = netsim.simulate(
        link, engine=engine, message="0" * bits, threshold=level, trials=trials, progress=False
    )
    chance = stats.norm.sf(2)
    assert abs(result.summary.ber.item() - chance) < 4 * np.sqrt(chance / (bits * trials))


@no_advice
def test_particles_of_a_huge_and_distant_release_have_their_mean():
    link = netsim.Scenario(distance="1.1 um", molecules=10**15, bit_interval="20 us", samples=1)
    trace = netsim.simulate(
        link, engine="particle", message="1", threshold=1, trials=4000, trace=True
    ).trace.dropna(subset="count")
    mean = trace.expected.iloc[0]
    assert 0.01 < mean < 100
    assert abs(trace["count"].mean() - mean) < 4 * np.sqrt(mean / 4000)
