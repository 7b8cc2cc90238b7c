"""A receiver that waits samples, decides and releases later, and every node allows for that."""

import itertools
import math

import by_hand
import numpy as np
import pytest
from cases import CASES, LINK, TWO_HOPS, advice, deviation, named, no_advice, scenario
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import netsim
from netsim.engines import network_of

T, N = 200e-6, 10**11  # So many molecules make a count show its mean to several digits.
DRIFT = scenario("a late pulse").replace(wait="auto", threshold=None, trials=20)
TABLE = {"times": [0, 4, 5, 6], "values": [0, 0, 0.01, 0]}
GIVEN = netsim.Scenario(
    response=TABLE, distance=1, molecules=500, bit_interval=1, sample_spacing=0.1, wait="auto"
)
PLACES = {"A": (0, 0, 0), "R": (250e-9, 0, 0), "B": (500e-9, 0, 0)}
BOTH_WAYS = netsim.Scenario(
    nodes={name: {"position": place} for name, place in PLACES.items()},
    streams={
        "east": {"edges": [["A", "R"], ["R", "B"]]},
        "west": {"edges": [["B", "R"], ["R", "A"]]},
    },
    molecules=2000,
    bit_interval=T,
    threshold=12,
    bits=5,
    trials=1,
)
MERGING = BOTH_WAYS.replace(
    {"nodes.C.position": (250e-9, 250e-9, 0), "streams.west.edges": [["C", "R"], ["R", "B"]]}
)


def waits(given):
    return {role.name: role.wait for role in network_of(given).receivers}


@pytest.mark.parametrize("name", named("wait"))
def test_the_reference_cases_agree(name):
    row, expected = netsim.simulate(scenario(name), trials=10_000).summary, CASES[name]["expected"]
    assert deviation(row.ber[0], row.ber_se[0], expected["D"]["ber"], expected["D"]["se"]) < 4


def assert_follows_releases(given, trace, places, shifts, own_waits):
    """Compare each count with a sum over all releases, on one type. Roles are (stream, node)."""

    def clock(row):
        node = given.nodes.get(row.node)
        return (node and node.clock_offset) or 0

    def start(row):
        return row.interval * T + shifts[row.stream, row.node]

    uncut = given.replace(memory=None)
    sent = list(trace[trace.released > 0].itertuples())
    for row in trace.dropna(subset="count").itertuples():
        kept = math.inf if given.memory is None else (given.memory + 1) * T
        kept += own_waits[row.stream, row.node] - 1e-12
        releases = [
            (places[each.node], start(each) + clock(each), 0, each.released)
            for each in sent
            if start(row) - start(each) < kept
        ]
        receiver = places[row.node], start(row) + clock(row)
        mean = by_hand.mean_count(uncut, receiver, 0, releases)
        assert row.time == pytest.approx(start(row) + clock(row), abs=1e-12)
        assert row.expected == pytest.approx(mean, rel=1e-6, abs=1e-3)
        assert abs(row.count - mean) <= 5 * np.sqrt(mean) + 1


@no_advice
@settings(max_examples=12)
@given(
    own=st.lists(st.sampled_from([0, 0.25, 0.5, 1, 1.5, 2.7, 9]), min_size=3, max_size=3),
    clocks=st.lists(st.sampled_from([0, 0, -0.45, 0.25, 0.45]), min_size=4, max_size=4),
    memory=st.sampled_from([None, 0, 2]),
    protocol=st.sampled_from(["FD", "HD", "FD-DFE"]),
)
def test_counts_on_a_line_follow_every_release(own, clocks, memory, protocol):
    names, own = ["S", "R1", "R2", "D"], T * np.array([0, *own])
    nodes = {
        n: {"wait": w, "clock_offset": T * c} for n, w, c in zip(names, own, clocks, strict=True)
    }
    line = TWO_HOPS.replace(
        relays=2, distance=750e-9, scheme="SM-MH", molecules=N, message="1101", threshold=1
    ).replace(nodes=nodes, memory=memory, protocol=protocol, trials=1)
    roles = [("S", name) for name in names]
    assert_follows_releases(
        line,
        netsim.simulate(line, trace=True).trace,
        {name: (250e-9 * depth, 0, 0) for depth, name in enumerate(names)},
        dict(zip(roles, own.cumsum(), strict=True)),
        dict(zip(roles, own, strict=True)),
    )


@no_advice
@pytest.mark.parametrize("memory", [None, 1])
@pytest.mark.parametrize(("east", "west"), [(0.3, 0.3), (0.3, 2.3), (2.5, 1.5)])
def test_counts_in_streams_follow_every_release(east, west, memory):
    own = {("east", "R"): east * T, ("west", "R"): west * T}
    own |= dict.fromkeys([("east", "B"), ("west", "B")], 0.6 * T)
    keys = {f"streams.{stream}.nodes.{node}.wait": wait for (stream, node), wait in own.items()}
    keys["nodes.R.clock_offset"] = 0.1 * T
    streams = MERGING.replace(keys, scheme="SM-MH", molecules=N, message="11011", memory=memory)
    shifts = {(s, n): own[s, "R"] + own[s, "B"] * (n == "B") for s, n in own}
    shifts |= {("east", "A"): 0, ("west", "C"): 0}
    own |= dict.fromkeys([("east", "R"), ("west", "R")], max(east, west) * T)  # R has one count.
    trace = netsim.simulate(streams, trace=True).trace
    assert_follows_releases(streams, trace, PLACES | {"C": (250e-9, 250e-9, 0)}, shifts, own)


def absorbed(time, distance=30e-6, radius=5e-6, diffusion=79.4e-12):
    time = np.clip(time, 1e-30, None)
    return radius / distance * special.erfc((distance - radius) / np.sqrt(4 * diffusion * time))


ABSORBER = DRIFT.replace(receiver="absorbing", flow=None, distance=30e-6, bit_interval=0.5)


@no_advice
@pytest.mark.parametrize("engine", ["poisson", "particle"])
def test_an_absorber_counts_from_the_start_of_its_shifted_interval(engine):
    link = ABSORBER.replace(wait=1.2, message="101", molecules=10**9, threshold=1, trials=1)
    counts = netsim.simulate(link, engine=engine, trace=True).trace["count"].dropna()
    starts = 1.2 + 0.5 * (np.arange(3)[:, None] - [0, 2])
    means = 1e9 * (absorbed(starts + 0.5) - absorbed(starts)).sum(axis=1)
    assert (abs(counts - means) < 4 * np.sqrt(means)).all()


def drifted(times, distance=500e-6):
    return np.exp(-((distance - 1e-4 * times) ** 2) / (4 * 79.4e-12 * times)) / times**1.5


def sharp(_, times):
    return 0.01 * np.exp(-(((times - 30.3) / 0.05) ** 2))


def interpolated(table):
    return lambda times: np.interp(times, table["times"], table["values"], right=0)


def shortest_wait(pulse, spacing, samples, longest):
    """Scan the waits for the first that gives within 0.1% of the most signal."""
    tried = np.linspace(0, longest, 40_001)
    signal = sum(pulse(tried + spacing * m) for m in range(1, samples + 1))
    return pytest.approx(tried[np.argmax(signal >= 0.999 * signal.max())], abs=longest / 10_000)


HUMPS = {"times": [0, 1, 1.1, 1.2, 5, 6, 7, 8], "values": [0, 0, 0.01, 0, 0, 0.005, 0.005, 0]}
SPIKE = {"times": [0, 4.003, 4.004, 4.005], "values": [0, 0, 0.01, 0]}
# Each case has its pulse, its sample spacing, its number of samples and the longest wait to try.
AUTOMATIC = {
    "a flow": (DRIFT, drifted, 0.2, 10, 8),
    "a short window": (DRIFT.replace(sample_spacing=0.001), drifted, 0.001, 10, 8),
    "slots": (DRIFT.replace(modulation="4-PPM", bit_interval=1), drifted, 0.05, 10, 8),
    "an absorber": (ABSORBER, lambda t: absorbed(t) - absorbed(t - 0.05), 0.05, 10, 4),
    "a table": (GIVEN, interpolated(TABLE), 0.1, 10, 8),
    "a low, broad hump": (GIVEN.replace(response=HUMPS), interpolated(HUMPS), 0.1, 10, 8),
    "a spike": (GIVEN.replace(response=SPIKE), interpolated(SPIKE), 0.1, 10, 8),
    "a function": (GIVEN.replace(response=sharp), lambda t: sharp(None, t), 0.1, 10, 40),
    "two types": (
        DRIFT.replace({"molecule_types.A1b.degradation": 1.0}, modulation="2-MoSK"),
        lambda t: drifted(t) * (1 + np.exp(-t)),
        0.2,
        10,
        8,
    ),
    "an early pulse": (
        LINK.replace(wait="auto"),
        lambda t: t**-1.5 * np.exp(-3.58e-5 / t),
        2e-5,
        10,
        T,
    ),
}


@pytest.mark.parametrize("name", AUTOMATIC)
def test_the_automatic_wait_is_that_of_a_scan(name):
    link, *scan = AUTOMATIC[name]
    assert waits(link) == {"D": shortest_wait(*scan)}


def test_a_function_is_evaluated_anew_at_the_times_of_an_automatic_wait():
    link = GIVEN.replace(response=sharp, message="1", threshold=1, trials=1)
    times = waits(link)["D"] + 0.1 * np.arange(1, 11)
    mean = netsim.simulate(link, trace=True).trace.expected.dropna().item()
    assert mean == pytest.approx(500 * sharp(None, times).sum(), rel=1e-9)


FORK = DRIFT.replace(
    distance=None,
    edges=[["S", "R"], ["R", "D"], ["S", "D"]],
    nodes={name: {"position": [x, 0, 0]} for name, x in {"S": 0, "R": 3e-4, "D": 8e-4}.items()},
    bit_interval=1,
)


def test_a_wait_after_several_parents_counts_from_the_latest():
    found = waits(FORK)
    assert found["R"] == shortest_wait(lambda t: drifted(t, 3e-4), 0.1, 10, 8)
    both = shortest_wait(lambda t: drifted(t, 5e-4) + drifted(t + found["R"], 8e-4), 0.1, 10, 8)
    assert found["D"] == both
    delay = netsim.simulate(FORK, threshold=5).summary.delay.item()
    assert delay == pytest.approx(2 + found["R"] + found["D"])


def test_a_branch_that_gets_under_half_of_its_best_signal_is_warned_of():
    assert advice(FORK) == []
    places = {"S": [0, 0, 0], "R": [0, 1.5e-6, 0], "D": [250e-9, 0, 0]}
    nodes = {name: {"position": place} for name, place in places.items()}
    detour = {"distance": None, "edges": FORK.edges, "nodes": nodes, "molecules": 10**5}
    (warning,) = advice(LINK.replace(detour, wait="auto"))
    assert warning.startswith("under half of the best signal is counted on S → D")
    assert "All branches of D share one shift" in warning


@pytest.mark.parametrize("wait", [1, 9])
def test_a_wait_that_misses_the_pulse_is_warned_of(wait):
    (warning,) = advice(DRIFT.replace(wait=wait))
    assert f"taken from {wait + 0.2} s to {wait + 2} s" in warning
    assert warning.endswith('Set wait = "auto"')


def test_a_late_pulse_points_to_the_automatic_wait_which_mends_it():
    (warning,) = advice(DRIFT.replace(wait=0))
    assert 'Set wait = "auto"' in warning
    assert netsim.simulate(DRIFT, engine="exact").summary.ber.item() < 0.002


def test_a_wait_at_a_source_is_ignored_and_warned_of():
    (warning,) = advice(DRIFT.replace({"nodes.S.wait": 1}))
    assert warning.startswith("wait has no effect at S")
    assert network_of(DRIFT.replace({"nodes.S.wait": 1})).roles["D"].shift == waits(DRIFT)["D"]


@no_advice
def test_a_shared_node_must_have_one_shift_up_to_whole_intervals():
    with pytest.raises(netsim.InputError, match="has one clock for all its streams"):
        BOTH_WAYS.replace(wait=0.3 * T)
    # Each end is also a source, so the waits on the way to it must add up to whole intervals.
    keys = {"nodes.R.wait": 0.3 * T, "nodes.A.wait": 0.7 * T, "nodes.B.wait": 1.7 * T}
    delays = netsim.simulate(BOTH_WAYS.replace(keys)).summary.set_index("destination").delay
    assert delays.to_dict() == pytest.approx({"A": 3 * T, "B": 4 * T})


def test_automatic_waits_are_whole_intervals_where_streams_share_a_node():
    streams = MERGING.replace(wait="auto", diffusion=1.5e-11, observation="sphere")
    signal = [
        sum(by_hand.sphere(250e-9, lag * T + m * 20e-6, diffusion=1.5e-11) for m in range(1, 11))
        for lag in range(20)
    ]
    assert list(waits(streams).values()) == pytest.approx([np.argmax(signal) * T] * 4)


@no_advice
def test_the_half_duplex_check_goes_by_the_shifted_times():
    half = MERGING.replace(protocol="HD")
    with pytest.raises(netsim.InputError, match="while sending"):
        half.replace({"streams.west.nodes.R.wait": T})
    mended = half.replace({"streams.west.nodes.R.wait": T, "streams.west.start": 1})
    trace = netsim.simulate(mended, message="11111", threshold=0, trace=True).trace
    relay = trace[trace.node == "R"]
    listening, sending = relay.time[relay["count"].notna()], relay.time[relay.released > 0]
    assert len(sending) == 10
    assert abs(np.subtract.outer(listening.values, sending.values)).min() > 0.99 * T


def test_an_automatic_wait_that_breaks_half_duplex_is_refused():
    slow = MERGING.replace({"molecule_types.A2.diffusion": 1.5e-11}, protocol="HD", wait="auto")
    with pytest.raises(netsim.InputError, match="while sending"):
        network_of(slow)


EARLY = LINK.replace(wait=1.4 * T, bits=5, molecules=20_000, threshold=90)  # It hears later bits.


def enumerated(threshold):
    """Return the error rate of `EARLY`, by enumerating its messages."""
    lags = np.subtract.outer(np.arange(5), np.arange(5)) + 1.4
    times = lags[..., None] * T + 20e-6 * np.arange(1, 11)
    pulse = np.vectorize(lambda t: by_hand.uniform(250e-9, t) if t > 1e-12 else 0.0)
    messages = np.array(list(itertools.product((0, 1), repeat=5)))
    counts = stats.poisson(20_000 * messages @ pulse(times).sum(axis=-1).T)
    return np.where(messages, counts.cdf(threshold - 1), counts.sf(threshold - 1)).mean()


@no_advice
@pytest.mark.parametrize("engine", ["exact", "analytic", "rare", "poisson"])
@pytest.mark.parametrize("threshold", [20, 90])
def test_each_engine_allows_for_the_later_bits_that_a_receiver_hears(engine, threshold):
    row = netsim.simulate(EARLY, engine=engine, threshold=threshold, trials=2000).summary.iloc[0]
    assert deviation(row.ber, 1e-12 if engine == "exact" else row.ber_se, enumerated(threshold)) < 4


@no_advice
def test_the_closed_form_counts_later_bits_by_their_prior():
    link = EARLY.replace(bits=3, threshold=None)
    earlier, own, later = (20_000 * by_hand.response(250e-9, lag) for lag in (2.4, 1.4, 0.4))
    expected = own / math.log(1 + own / (earlier + later / 2))
    assert netsim.theory.closed_form_threshold(link, history="1") == round(expected)


@no_advice
@pytest.mark.parametrize("scheme", ["MM-MH", "SM-MH"])
def test_the_recursion_agrees_with_counting_if_only_the_first_relay_waits(scheme):
    line = TWO_HOPS.replace({"nodes.R1.wait": 0.3 * T}, scheme=scheme, protocol="HD", bits=10)
    one, other = (
        netsim.simulate(line, engine=engine, threshold=5, trials=5000).summary.iloc[0]
        for engine in ("poisson", "analytic")
    )
    assert deviation(one.ber, one.ber_se, other.ber, other.ber_se) < 4


@no_advice
@pytest.mark.slow
@pytest.mark.parametrize("engine", ["rare", "particle"])
@pytest.mark.parametrize("name", named("wait"))
def test_other_engines_agree_with_counting(name, engine):
    # Few samples are nearly independent, so that real molecules follow the Poisson model.
    given = scenario(name).replace(observation="sphere", samples=2, molecules=6000, bits=10)
    one, other = (
        netsim.simulate(given, engine=each, trials=trials).summary.iloc[0]
        for each, trials in (("poisson", 20_000), (engine, 1000))
    )
    assert deviation(one.ber, one.ber_se, other.ber, other.ber_se) < 4


@pytest.mark.parametrize(
    "keys", [{"engine": "analytic", "relays": 1}, {"engine": "particle", "memory": 3}]
)
def test_what_an_engine_cannot_serve_is_refused_by_name(keys):
    with pytest.raises(netsim.InputError, match="wait"):
        netsim.simulate(DRIFT.replace(keys))


@no_advice
def test_rows_and_nodes_show_the_waits_that_were_used():
    line = DRIFT.replace(relays=1, distance=1e-3, threshold=5)
    found = waits(line)
    rows = netsim.sweep(line, wait=[0, "4 s", "auto"], jobs=1)
    assert rows.wait.tolist() == [0, 4, found["D"]]
    assert rows.delay.tolist() == pytest.approx([4, 12, 4 + sum(found.values())])
    rows = netsim.sweep(line.replace(sweep={"nodes.R1.wait": [3, "auto"]}), jobs=1)
    assert rows["nodes.R1.wait"].tolist() == [3, found["R1"]]
    nodes = netsim.simulate(line).nodes.set_index("node")
    assert nodes.wait.dropna().to_dict() == found


def test_an_automatic_wait_draws_the_counts_of_its_number():
    runs = (DRIFT.replace(wait=wait, threshold=5) for wait in ("auto", waits(DRIFT)["D"]))
    one, other = (netsim.simulate(each, trace=True).trace for each in runs)
    assert one.equals(other)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wait": -1}, "wait"),
        ({"wait": "soon"}, "auto"),
        ({"wait": 1e9}, "shorten the waits"),
        ({"wait": 1e30}, "shorten the waits"),
        ({"flow": None, "distance": 1}, "shorten the waits"),
    ],
)
def test_a_wait_out_of_range_is_refused(keys, message):
    with pytest.raises(netsim.InputError, match=message):
        network_of(DRIFT.replace(keys))
