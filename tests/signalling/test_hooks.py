"""A strategy can take options, observe single samples and look ahead."""

import itertools
import math
from types import SimpleNamespace

import by_hand
import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS, deviation, no_advice, scenario
from scipy import special, stats

import netsim


class Wary(netsim.Strategy):
    def __init__(self, node, margin=0, taps=()):
        super().__init__(node)
        self.level = node.threshold + margin + sum(taps)

    def threshold(self, bit):
        return self.level


class Needy(netsim.Strategy):
    def __init__(self, node, margin):
        super().__init__(node)


def thresholds(given):
    trace = netsim.simulate(given, trials=1, bits=1, trace=True).trace
    return list(trace.threshold.dropna())


def test_options_reach_the_strategies_that_take_them():
    given = TWO_HOPS.replace(protocol=Wary, options={"margin": 2, "taps": np.array([1, 0.5])})
    assert thresholds(given) == [15.5, 15.5]
    assert thresholds(given.replace({"nodes.D.options.margin": 5})) == [15.5, 18.5]
    assert thresholds(given.replace({"nodes.R1.protocol": "FD", "options.taps": None})) == [12, 14]


def test_an_option_is_swept_stored_and_saved_like_any_key():
    netsim.register("wary", Wary)
    given = LINK.replace(
        protocol="wary",
        trials=300,
        sweep={"options": {"margin": {"start": 0, "stop": 4, "step": 2}}},
    )
    given.save("s.toml")
    rows = netsim.sweep(netsim.load("s.toml"), jobs=1, store="s.db")
    assert rows["options.margin"].tolist() == [0, 2, 4]
    assert rows.errors.is_unique
    pd.testing.assert_frame_equal(rows, netsim.read_results("s.db"))
    netsim.write_results(rows, "r.csv")
    pd.testing.assert_frame_equal(rows, netsim.read_results("r.csv"))


@pytest.mark.slow
def test_a_swept_option_gives_the_same_rows_on_two_workers():
    netsim.register("wary", Wary)
    given = LINK.replace(protocol="wary", trials=300, sweep={"options.margin": [0, 2, 4]})
    pd.testing.assert_frame_equal(netsim.sweep(given, jobs=1), netsim.sweep(given, jobs=2))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"protocol": Wary, "options.margn": 1}, "options.margn: Wary takes no.*'margin'"),
        ({"nodes.D.options.margin": 1}, "nodes.D.options.margin: FD takes no such option"),
        ({"protocol": Needy}, "Needy at D needs options.margin"),
        ({"protocol": Wary, "options.margin": object()}, "keep any other object"),
        ({"protocol": "FD-SEQ", "lookahead": 9}, "past the limit of 8"),
    ],
)
def test_a_bad_option_or_lookahead_is_refused_by_name(keys, cause):
    with pytest.raises(netsim.InputError, match=cause):
        LINK.replace(keys)


def spying(log):
    class Spy(netsim.Strategy):
        def observe(self, bit, samples):
            log.append((self.node.name, "observe", bit, samples))

        def threshold(self, bit):
            log.append((self.node.name, "threshold", bit, None))
            return self.node.threshold

    return Spy


CHANNELS = [
    {},
    {"weights": "matched"},
    {"engine": "particle"},
    {"receiver": "absorbing", "molecules": 300},
    {"receiver": "absorbing", "molecules": 300, "engine": "particle"},
]


@no_advice
@pytest.mark.parametrize("keys", CHANNELS, ids=str)
def test_a_strategy_observes_the_samples_of_the_trace(keys):
    log = []
    result = netsim.simulate(LINK, protocol=spying(log), bits=3, trials=5, trace=True, **keys)
    observed = np.array([samples for _, hook, _, samples in log if hook == "observe"])
    assert observed.shape == (3, 1, 10, 5)
    assert observed.transpose(3, 0, 1, 2).ravel().tolist() == result.samples["count"].tolist()


@no_advice
@pytest.mark.parametrize("keys", CHANNELS, ids=str)
def test_samples_have_their_means_and_keeping_them_changes_no_count(keys):
    given = LINK.replace(keys, message="110", noise=0.3, trials=600, observation="sphere")
    result = netsim.simulate(given, trace=True)
    assert result.summary.errors[0] == netsim.simulate(given).summary.errors[0]
    first = result.samples[result.samples.bit == 0].groupby("time")["count"]
    pulse = netsim.impulse_response(given, first.mean().index).expected.to_numpy()
    pulse = np.diff(pulse, prepend=0) if "receiver" in keys else pulse
    assert (deviation(first.mean(), first.sem(), pulse + 0.3) < 4.5).all()
    if "weights" not in keys:
        sums = result.samples.groupby(["trial", "interval"])["count"].sum()
        assert sums.tolist() == result.trace["count"].dropna().tolist()


def test_a_helper_that_happens_to_be_named_observe_is_left_alone():
    class Old(netsim.Strategy):
        def observe(self, bit, counts):
            return counts.sum(axis=0).reshape(self.node.trials)

        def decide(self, bit, counts, threshold):
            return next(self.observe(bit, counts) for _ in range(1)) >= threshold

    assert netsim.simulate(LINK, protocol=Old, trials=300).summary.ber[0] < 0.05


@pytest.mark.parametrize(("protocol", "step"), [("FD", 1), ("HD", 2)])
@pytest.mark.parametrize("lookahead", [1, 3, 9])
def test_a_lookahead_delays_all_that_follows_by_so_many_bits(protocol, step, lookahead):
    clean = TWO_HOPS.replace(
        protocol=protocol, message="10011", molecules=20_000, threshold=110, trials=1
    )
    now, later = (
        netsim.simulate(s, trace=True)
        for s in (clean, clean.replace({"nodes.R1.lookahead": lookahead}))
    )
    sent = [list(r.trace.query("node == 'R1' and released > 0").interval) for r in (now, later)]
    assert sent == [[1 + step * (bit + wait) for bit in (0, 3, 4)] for wait in (0, lookahead)]
    assert later.summary.delay[0] - now.summary.delay[0] == pytest.approx(lookahead * step * 200e-6)
    assert later.summary.errors[0] == 0


def test_no_hook_sees_a_sample_before_its_time():
    log = []
    netsim.simulate(LINK, protocol=spying(log), lookahead=2, bits=4, trials=1)
    assert " ".join(f"{hook[0]}{bit}" for _, hook, bit, _ in log) == "o0 o1 o2 t0 o3 t1 t2 t3"

    class Peeking(netsim.Strategy):
        def threshold(self, bit):
            return self.node.expect("parents").decided(bit, ahead=1)

    with pytest.raises(netsim.SimulationError, match="past the node's lookahead"):
        netsim.simulate(LINK, protocol=Peeking, trials=1)


@no_advice
@pytest.mark.parametrize(("lookahead", "molecules"), [(0, 1500), (2, 1500), (3, 300_000)])
def test_the_per_bit_map_detector_agrees_with_enumeration(lookahead, molecules):
    """The detector ends a line with one molecule type, so it also hears the source's next bit."""
    keys = {"scheme": "SM-MH", "bits": 6, "p1": 0.3, "noise": 0.1, "molecules": molecules}
    given = TWO_HOPS.replace({"nodes.D.protocol": "FD-SEQ", "nodes.D.lookahead": lookahead}, **keys)
    result = netsim.simulate(given, trials=12, trace=True)
    samples = result.samples.query("node == 'D'")["count"].to_numpy().reshape(12, 6, 10)
    decided = result.trace.query("node == 'D'").decision.dropna().to_numpy().reshape(12, 6)

    def pulse(lag):
        """Return the mean samples at D from both senders' releases for a 1, `lag` bits ago."""
        times = 20e-6 * np.arange(1, 11)
        heard = [(250e-9, lag), (500e-9, lag + 1)]
        return molecules * sum(
            np.array([by_hand.uniform(d, age * 200e-6 + t) if age >= 0 else 0 for t in times])
            for d, age in heard
        )

    pulses = np.array([[pulse(now - then) for then in range(6)] for now in range(6)])
    for trial, bit in itertools.product(range(12), range(6)):
        view = range(bit, min(bit + lookahead + 1, 6))
        logs = [[], []]
        for case in itertools.product((0, 1), repeat=len(view)):
            bits = [*decided[trial, :bit], *case, *[0.3] * (6 - view.stop)]
            means = np.einsum("k,nks->ns", bits, pulses[view]) + 0.1
            prior = sum(math.log(0.3 if value else 0.7) for value in case)
            logs[case[0]].append(prior + stats.poisson.logpmf(samples[trial, view], means).sum())
        assert decided[trial, bit] == (special.logsumexp(logs[1]) >= special.logsumexp(logs[0]))


@pytest.mark.slow
@no_advice
@pytest.mark.parametrize(
    "given",
    [
        scenario("decision feedback, one type").replace(bits=15),
        scenario("two-way, feedback").replace(bits=15),
        scenario("diamond, or").replace(
            {"nodes.D.threshold": None}, bits=15, protocol="FD-DFE", molecules=2500
        ),
        scenario("absorbing relays").replace(bits=15, molecules=150),
    ],
)
def test_the_per_bit_map_detector_beats_decision_feedback(given):
    protocols = [given.protocol, given.protocol.replace("DFE", "SEQ")]
    old, new = (netsim.simulate(given, protocol=name, trials=1500).summary for name in protocols)
    assert (new.ber + 2 * new.ber_se < old.ber).all()


def test_a_user_may_register_a_strategy_under_the_name_fd_seq():
    netsim.register("fd-seq", Wary)
    assert thresholds(LINK.replace(protocol="FD-SEQ", options={"margin": 1})) == [13]


def test_another_objects_observe_does_not_hide_the_hook():
    class Tracking(netsim.Strategy):
        tracker, seen = SimpleNamespace(observe=len), set()

        def observe(self, i, x):
            self.seen.add(x.shape)

        def remember(self, bit, decisions):
            self.tracker.observe(decisions)

    netsim.simulate(LINK, protocol=Tracking, trials=3)
    assert Tracking.seen == {(1, 10, 3)}


def test_a_case_may_unset_an_option():
    cases = [{"label": "wary"}, {"label": "plain", "protocol": "FD", "options.margin": None}]
    rows = netsim.sweep(LINK.replace(protocol=Wary, options={"margin": 2}, trials=5), cases=cases)
    assert list(rows["options.margin"].isna()) == [False, True]
