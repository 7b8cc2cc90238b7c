"""Importance sampling at absorbing receivers, against binomial tails and counted particles."""

import pytest
from cases import LINK, deviation, no_advice

import netsim
from netsim.campaign import tasks
from netsim.engines.rare import Rare

pytestmark = no_advice

ABSORBER = netsim.Scenario(
    receiver="absorbing",
    radius="5 um",
    distance="10 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    molecules=500,
    threshold=109,
)
LINE = ABSORBER.replace(bits=6, relays=2, distance="30 um", molecules=70, threshold=None)
# Both spheres absorb the one type, and so compete for it.
RIVALS = LINE.replace(
    relays=1, distance="60 um", outlet=["7 um", 0, 0], scheme="SM-MH", bit_interval="2 s"
)


def test_a_link_has_the_binomial_rate_and_not_the_poisson_one():
    row = netsim.simulate(ABSORBER, engine="rare").summary.iloc[0]
    assert deviation(row.ber, row.ber_se, 6.26e-12) < 4
    assert row.ber_high < 1.25 * row.ber_low


@pytest.mark.slow
@pytest.mark.parametrize("molecules", [115, 350, 600])
def test_intervals_hold_the_exact_rate(molecules):
    link = ABSORBER.replace(molecules=molecules, threshold="optimal", bits=12)
    exact = netsim.simulate(link, engine="exact").summary.iloc[0]
    keys = {"engine": "rare", "threshold": exact.threshold, "trials": 1000}
    rows = netsim.sweep(link, seed=range(50), jobs=1, **keys)
    assert ((rows.ber_low < exact.ber) & (exact.ber < rows.ber_high)).sum() >= 43  # P < 0.4% at 95%
    assert deviation(rows.ber.mean(), rows.ber_se.mean() / 50**0.5, exact.ber) < 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        RIVALS.replace(protocol="FD-DFE", molecules=2200),
        RIVALS.replace(protocol="FD-DFE", modulation="4-PPM", molecules=5000),
        LINE.replace(protocol="HD-DFE", noise=0.3, weights="matched", molecules=45),
        LINE.replace({"nodes.R1.clock_offset": "-0.02 s"}, threshold=15),
        LINE.replace(modulation="4-MoSK", molecules=20, wait="0.05 s"),
    ],
)
def test_every_node_agrees_with_counted_particles(given):
    rare = netsim.simulate(given, engine="rare", trials=3000).nodes
    plain = netsim.simulate(given, engine="particle", trials=20_000).nodes
    counted = plain.errors >= 30
    assert counted.any()
    assert (deviation(rare.ber, rare.ber_se, plain.ber, plain.ber_se)[counted] < 4).all()


@pytest.mark.parametrize(("given", "is_kept"), [(ABSORBER, False), (LINK, True)])
def test_only_batches_of_absorbing_receivers_from_earlier_releases_are_computed_again(
    given, is_kept, monkeypatch
):
    given = given.replace(engine="rare", bits=4, threshold=20, trials=200)
    with monkeypatch.context() as released:
        released.setattr(Rare, "version_on", lambda engine, network: 2)
        netsim.simulate(given, store="s.db")
    performed, perform = [], tasks.perform
    monkeypatch.setattr(tasks, "perform", lambda *job: performed.append(job) or perform(*job))
    netsim.simulate(given, store="s.db")
    assert bool(performed) != is_kept
