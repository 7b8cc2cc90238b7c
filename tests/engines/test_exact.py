import math

import mpmath
import numpy as np
import pytest
from by_hand import link_errors, response
from cases import LINK, deviation, no_advice
from scipy import stats

import netsim
from netsim import theory

HOP = 250e-9


@pytest.mark.parametrize(
    ("p1", "threshold", "noise"), [(0.5, 12, 0), (0.2, 7.3, 0), (0.9, 15, 0.4), (0.5, 0, 0)]
)
def test_the_convolution_equals_enumeration(p1, threshold, noise):
    result = netsim.simulate(LINK, engine="exact", bits=7, p1=p1, threshold=threshold, noise=noise)
    expected = link_errors(7, p1, threshold, noise)
    assert result.by_bit.ber.tolist() == pytest.approx(expected, rel=1e-10)
    assert result.summary.ber.item() == pytest.approx(expected.mean(), rel=1e-10)


@pytest.mark.parametrize("engine", ["exact", "analytic"])
@pytest.mark.parametrize(("message", "threshold"), [("1", 40), ("10", 115)])
@no_advice
def test_far_tails_keep_their_digits(engine, message, threshold):
    link = LINK.replace(molecules=30_000, bit_interval="1 ms", message=message, engine=engine)
    mean = 30_000 * response(HOP, len(message) - 1, 1e-3)
    counts = range(threshold) if message == "1" else range(threshold, 900)
    true = float(sum(mpmath.exp(-mean) * mpmath.mpf(mean) ** k / mpmath.fac(k) for k in counts))
    found = netsim.simulate(link, threshold=threshold).by_bit.ber.iloc[-1]
    assert true < 1e-40
    assert found == pytest.approx(true, rel=1e-9, abs=0)


@no_advice
@pytest.mark.parametrize("engine", ["poisson", "analytic"])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"protocol": "HD", "threshold": 9},
        {"flow": [1e-3, 5e-4, 0], "degradation": 2000, "noise": 0.2, "threshold": 9},
        {"nodes": {"D": {"clock_offset": 30e-6}}, "threshold": 10},
        {"nodes": {"S": {"clock_offset": 30e-6}}, "message": "1101001"},
    ],
)
def test_engines_agree_bit_by_bit(engine, keys):
    link = LINK.replace(bits=7).replace(keys)
    exact = netsim.simulate(link, engine="exact").by_bit.ber
    found = netsim.simulate(link, engine=engine, trials=20_000).by_bit
    se = np.sqrt(exact * (1 - exact) / 20_000) if engine == "poisson" else found.ber_se
    assert deviation(found.ber, se + 1e-12, exact).max() < 4


def test_the_curve_has_every_threshold():
    curve = theory.threshold_curve(LINK.replace(bits=5)).set_index("threshold").ber
    assert curve[:30].tolist() == pytest.approx([link_errors(5, 0.5, t).mean() for t in range(30)])


def test_true_optima():
    link = LINK.replace(bits=4, p1=0.3)
    assert theory.best_threshold(link) == np.argmin(
        [link_errors(4, 0.3, t).sum() for t in range(30)]
    )
    best = theory.best_molecules(link)
    others = [best - 1, best + 1, *range(500, 8000, 500)]
    floor = link_errors(4, 0.3, 12, molecules=best).sum()
    assert all(link_errors(4, 0.3, 12, molecules=n).sum() >= floor for n in others)


@pytest.mark.parametrize("p1", [0.5, 0.2])
def test_propositions_for_a_history(p1):
    link = LINK.replace(p1=p1)
    p0, signal = response(HOP, 3) + response(HOP, 1), response(HOP, 0)
    ratio, odds = math.log(1 + signal / p0), math.log((1 - p1) / p1)
    assert theory.closed_form_threshold(link, "101") == round((odds + 2000 * signal) / ratio)
    molecules = theory.closed_form_molecules(link, "101")
    assert molecules == round((12 * ratio - odds) / signal)

    def ber(n):
        return p1 * stats.poisson.cdf(11, n * (p0 + signal)) + (1 - p1) * stats.poisson.sf(
            11, n * p0
        )

    assert abs(molecules - np.argmin(ber(np.arange(6000)))) <= 1


def test_the_averaged_proposition_leaves_out_intervals_without_isi():
    link = LINK.replace(bits=3, molecules=20_000)
    signal = 20_000 * response(HOP, 0)

    def level(*lags):
        return round(signal / math.log(1 + signal / sum(20_000 * response(HOP, k) for k in lags)))

    # Bit 1 has ISI in half the messages; bit 2 has each of three histories in a quarter.
    levels = [level(1), level(1), level(1), level(2), level(1, 2)]
    se = np.std(levels) / np.sqrt(100_000)
    assert deviation(theory.closed_form_threshold(link), se, np.mean(levels)) < 4


def test_without_isi_the_propositions_are_refused():
    with pytest.raises(netsim.InputError, match="undefined"):
        theory.closed_form_threshold(LINK, "000")
