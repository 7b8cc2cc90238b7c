import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from scipy.special import erfc, erfcx
from walking import walk

from netsim.errors import InputError
from netsim.physics.absorption import MAX_SPHERES, solve

UM, D, INF = 1e-6, 7.94e-11, np.inf
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/absorbing.json").read_text())
TIMES = np.array([0, *np.geomspace(1e-4, 1e8, 49), INF])
TRIO = [[0, 0, 0], [11, 3, 1], [1, 12, -5]], [5, 3, 4], [INF, 3e-5, 1e-5]


def in_um(centres, radii, absorption, sources, degradation=0.0, **names):
    centres, radii, sources = (np.multiply(x, UM) for x in (centres, radii, sources))
    return solve(centres, radii, absorption, sources, D, degradation, **names)


def table(absorbed, spheres, source=0, times=TIMES):
    return absorbed.by(np.arange(spheres)[:, None], source, times)


def alone(t, d, w, r=5 * UM):
    z = (d - r) / np.sqrt(4 * D * t)
    beta = w / D + 1 / r
    held = np.exp(-z * z) * erfcx(z + beta * np.sqrt(D * t))
    return r / d * (1 - 1 / (beta * r)) * (erfc(z) - held)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_shares_agree_with_the_reference_file(case):
    spheres = case["centres"], case["radii"], case.get("absorption", INF)
    absorbed = solve(*spheres, [[0, 0, 0]], case["diffusion"], case.get("degradation", 0))
    shares = table(absorbed, len(case["radii"]), times=case["times"])
    assert shares == pytest.approx(np.array(case["absorbed"]), abs=2e-6)


@pytest.mark.parametrize("w", [INF, 1.0, 3e-5, 1e-9, 0.0])
@pytest.mark.parametrize("d", [5, 5.001, 7, 300])
def test_one_sphere_follows_its_closed_form(d, w):
    absorbed = in_um([[0, 0, 0]], [5], w, [[0, d, 0]])
    assert absorbed.by(0, 0, TIMES[1:]) == pytest.approx(alone(TIMES[1:], d * UM, w), abs=1e-9)
    assert not absorbed.by(0, 0, [-INF, -1, 0]).any()


@pytest.mark.parametrize("w", [INF, 3e-5])
@pytest.mark.parametrize("k", [1e-9, 0.8, 500, (3e-5 / D + 1 / (5 * UM)) ** 2 * D])
def test_one_sphere_with_degradation_follows_its_closed_form(k, w):
    absorbed = in_um([[0, 0, 0]], [5], w, [[10, 0, 0]], k)
    for t in 0.03, 0.2, 3:
        lost = quad(lambda u: k * np.exp(-k * u) * alone(u, 10 * UM, w), 0, t, epsabs=0)[0]
        expected = np.exp(-k * t) * alone(t, 10 * UM, w) + lost
        assert absorbed.by(0, 0, t) == pytest.approx(expected, rel=1e-7, abs=0)
    kappa = np.sqrt(k / D)
    ever = 0.5 * np.exp(-kappa * 5 * UM) / (1 + D / w * (kappa + 1 / (5 * UM)))
    assert absorbed.by(0, 0, INF) == pytest.approx(ever, rel=1e-8, abs=0)


@pytest.mark.parametrize(("k", "latest"), [(0, 1e30), (0.8, 700)])
def test_late_narrow_windows_keep_their_digits(k, latest):
    start = np.geomspace(0.1, latest, 200)
    end = start * (1 + 1e-12)
    z = 5 * UM / np.sqrt(4 * D * start)
    expected = 0.5 * z / np.sqrt(np.pi) * np.exp(-z * z - k * start) * (end - start) / start
    absorbed = in_um([[0, 0, 0]], [5], INF, [[10, 0, 0]], k)
    assert absorbed.between(0, 0, start, end) == pytest.approx(expected, rel=2e-6, abs=0)


@pytest.mark.parametrize("k", [0, 0.8])
def test_consecutive_windows_add_up_to_the_cumulative_share(k):
    absorbed = in_um(*TRIO, [[0, 0, 7]], k)
    spheres = np.arange(3)[:, None]
    for edges in np.linspace(-1, 3, 1001), np.linspace(200, 300, 1001), TIMES:
        parts = absorbed.between(spheres, 0, edges[:-1], edges[1:]).cumsum(axis=1)
        whole = absorbed.between(spheres, 0, edges[0], edges[1:])
        assert parts == pytest.approx(whole, rel=1e-11, abs=1e-20 * whole.max())
    assert whole == pytest.approx(table(absorbed, 3)[:, 1:], abs=1e-14)
    assert not absorbed.between(0, 0, [2, 2, INF], [2, 1, INF]).any()


def by_images(centres, radii, source):
    """Return the final shares of two perfect absorbers, by Kelvin's method of images."""
    shares = np.zeros(2)
    for first in 0, 1:
        place, charge = np.array(source, dtype=float), -1.0
        for n in range(first, first + 3000):
            offset = place - centres[n % 2]
            ratio = radii[n % 2] / np.linalg.norm(offset)
            place, charge = centres[n % 2] + ratio**2 * offset, -charge * ratio
            shares[n % 2] += charge
    return shares


@pytest.mark.parametrize(
    ("apart", "radius", "source"),
    [
        (11, 5, [0, 7, 0]),
        (11, 5, [5.01, 0, 0]),
        (10.01, 5, [3, 4.01, 0]),
        (6, 0.5, [6, 1, 0]),
        (1e7, 5, [0, 7, 0]),
    ],
)
def test_the_final_shares_of_two_spheres_agree_with_the_method_of_images(apart, radius, source):
    centres, radii = np.array([[0, 0, 0], [apart, 0, 0]]), [5, radius]
    shares = in_um(centres, radii, INF, [source]).by([0, 1], 0, INF)
    assert shares == pytest.approx(by_images(centres, radii, source), abs=1e-6)


def test_touching_spheres_have_the_capacitance_2_ln_2():
    absorbed = in_um([[-5, 0, 0], [5, 0, 0]], 5, INF, [[0, 1e5, 0], [0, 0, 8]])
    capacitance = 2 * np.log(2) * 5 * UM
    assert absorbed.by([0, 1], 0, INF).sum() == pytest.approx(capacitance / 0.1, rel=1e-5)
    # Of the molecules that escape for now, the share C/√(πDt) returns after t.
    escaping = 1 - absorbed.by([0, 1], 1, INF).sum()
    for t in 1e8, 1e12, 1e25:
        tail = absorbed.between([0, 1], 1, t, INF).sum()
        expected = escaping * capacitance / np.sqrt(np.pi * D * t)
        assert tail == pytest.approx(expected, rel=1e-5, abs=0)


TOUCHING = [[0, 0, 0], [10, 0, 0], [5, 11, 2]], [5, 5, 4], [INF] * 3


@pytest.mark.parametrize(
    ("spheres", "source", "k"),
    [
        (TRIO, [5, 5, 1], 0),
        pytest.param(TOUCHING, [4, 2, 5], 0.8, marks=pytest.mark.slow),
        (([[0, 0, 0], [11, 0, 0], [-9, 0, 0]], [5, 5, 3], [0, 5e-5, 1e-5]), [-2, 5.5, 0], 0),
    ],
)
def test_competing_spheres_agree_with_a_random_walk(spheres, source, k):
    centres, radii, absorption = spheres
    molecules, times = 30_000, np.array([0.05, 0.2, 0.6])
    geometry = np.multiply(centres, UM), np.multiply(radii, UM), absorption, np.multiply(source, UM)
    fate, when = walk(*geometry, D, k, times[-1], molecules, seed=1)
    walked = np.array([[np.mean((fate == i) & (when <= t)) for t in times] for i in range(3)])
    shares = table(in_um(*spheres, [source], k), 3, times=times)
    error = np.sqrt(shares * (1 - shares) / molecules)
    assert (abs(walked - shares) <= 4 * error).all()
    # The walk is long enough to tell competition from its absence.
    apart = [in_um(*one, [source], k).by(0, 0, times) for one in zip(*spheres, strict=True)]
    assert (abs(walked - apart) > 8 * error).any()


def test_a_line_and_a_slightly_bent_one_agree():
    """They are solved differently: directly about the axis, and by iteration in space."""
    rest = [5, 3, 4], [INF, 3e-5, 0], [[2, 5, 0], [16, 0, 3]]
    straight = in_um([[0, 0, 0], [11, 0, 0], [-12, 0, 0]], *rest)
    bent = in_um([[0, 0, 0], [11, 1e-6, 0], [-12, 0, 1e-6]], *rest)
    for source in 0, 1:
        assert table(bent, 3, source) == pytest.approx(table(straight, 3, source), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-9, 1.0])
def test_shares_do_not_depend_on_units_axes_or_other_sources(scale):
    centres, radii, absorption = map(np.array, TRIO)
    expected = table(in_um(*TRIO, [[0, 0, 7]]), 3)
    turn = Rotation.from_rotvec([0.3, -2, 1]).apply
    sources = (turn([[60, 0, 0], [0, 0, 7]]) + 100) * scale
    spheres = (turn(centres) + 100) * scale, radii * scale, absorption * UM / scale
    shares = table(solve(*spheres, sources, D), 3, 1, TIMES * (scale / UM) ** 2)
    assert shares == pytest.approx(expected, abs=1e-6)


DIRECTIONS = st.tuples(*[st.integers(-3, 3)] * 3).filter(any).map(lambda v: v / np.linalg.norm(v))
SPHERES = st.tuples(
    DIRECTIONS, st.floats(2, 5), st.floats(0.5, 30), st.sampled_from([INF, 1e-3, 1e-5, 0])
)


@settings(max_examples=15)
@given(
    st.lists(SPHERES, min_size=1, max_size=4),
    DIRECTIONS,
    st.sampled_from([0, 1e-3, 2, 100]),
    st.sampled_from([0, 1e-3, 5, 1e6]),
)
@pytest.mark.slow
def test_shares_are_non_negative_monotone_and_at_most_one_in_total(spheres, towards, gap, k):
    directions, radii, gaps, absorption = map(np.array, zip(*spheres, strict=True))
    centres = np.zeros((len(radii), 3))
    for i in range(1, len(radii)):  # each moves out until it clears those before it
        while (
            np.linalg.norm(centres[:i] - centres[i], axis=1) < (radii + gaps)[:i] + radii[i]
        ).any():
            centres[i] += directions[i] / 4
    outermost = np.argmax(centres @ towards + radii)
    source = centres[outermost] + towards * (radii[outermost] + gap)
    absorbed = in_um(centres, radii, absorption, [source], k)
    shares = table(absorbed, len(radii))
    assert shares.min() == 0
    assert np.diff(shares).min() >= -1e-15
    assert shares.sum(axis=0).max() <= 1
    assert absorbed.between(np.arange(len(radii))[:, None], 0, TIMES, TIMES * 1.01).min() >= 0


@pytest.mark.parametrize(
    ("centres", "radii", "absorption", "source", "message"),
    [
        ([0, 9], 5, INF, [0, 7, 0], "spheres A and B .* overlap by 1e-06 m"),
        ([0, 11], 5, INF, [11, 4, 0], "source S is inside sphere B.*`outlet`"),
        ([0, 11], [5, 0], INF, [0, 7, 0], "radius of sphere B"),
        ([0, 11], 5, [np.nan, 1], [0, 7, 0], "absorption of sphere A"),
        ([0, np.nan], 5, INF, [0, 7, 0], "finite"),
        (np.arange(MAX_SPHERES + 1) * 11, 5, INF, [0, 7, 0], f"limit is {MAX_SPHERES}"),
        ([0, 5 + 2e-8], [5, 1e-8], INF, [5 + 4e-8, 0, 0], "too large .* spheres A and B"),
        pytest.param(
            [0, 5.02],
            [5, 0.02],
            INF,
            [5.06, 0, 0],
            "source S cannot be found .* touch",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(centres, radii, absorption, source, message):
    centres = np.outer(centres, [1, 0, 0])
    with pytest.raises(InputError, match=message):
        in_um(centres, radii, absorption, [source], sphere_names="AB", source_names="S")
