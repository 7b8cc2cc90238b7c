"""Short messages, worked out by hand."""

import pytest
from by_hand import response, sphere, uniform
from cases import TWO_HOPS, no_advice

import netsim

N, HOP = 10**9, 250e-9  # so many molecules that no decision is in doubt
CLEAN = TWO_HOPS.replace(molecules=N, threshold=0.6 * N * response(HOP, 0), trials=1)
THREE_HOPS = CLEAN.replace(relays=2, distance=3 * HOP)


def traced(scenario, **keys):
    return netsim.simulate(scenario, trace=True, **keys).trace.set_index(["node", "interval"])


def test_full_duplex_takes_one_interval_a_hop():
    trace = traced(THREE_HOPS, message="101")
    assert {node: (trace.released[node] // N).tolist() for node in ("S", "R1", "R2", "D")} == {
        "S": [1, 0, 1, 0, 0],
        "R1": [0, 1, 0, 1, 0],
        "R2": [0, 0, 1, 0, 1],
        "D": [0, 0, 0, 0, 0],
    }
    assert trace.decision["D"].dropna().to_dict() == {2: 1, 3: 0, 4: 1}


def test_half_duplex_sends_in_every_other_interval():
    trace = traced(THREE_HOPS, message="111", protocol="HD")
    assert {node: (trace.released[node] // N).tolist() for node in ("S", "R1", "R2")} == {
        "S": [1, 0, 1, 0, 1, 0, 0],
        "R1": [0, 1, 0, 1, 0, 1, 0],
        "R2": [0, 0, 1, 0, 1, 0, 1],
    }
    assert trace.bit["R2"].dropna().to_dict() == {1: 0, 3: 1, 5: 2}


@pytest.mark.parametrize(("protocol", "rate"), [("FD", 5000), ("HD", 2500)])
def test_half_duplex_halves_the_bit_rate_but_not_the_delay_or_the_molecules(protocol, rate):
    row = netsim.simulate(THREE_HOPS, message="1001", protocol=protocol).summary.iloc[0]
    assert (row.bit_rate, row.delay, row.molecules_per_bit) == pytest.approx((rate, 6e-4, 1.5 * N))


def test_the_last_sample_comes_before_the_next_release():
    # Ten samples of 20 µs end with the interval. The other order would count all N at once.
    trace = traced(CLEAN, scheme="SM-MH", message="10")
    assert trace["count"]["R1", 0] == pytest.approx(N * response(HOP, 0), rel=2e-3)


@pytest.mark.parametrize("interval", [3e-4, 7e-4, 1.1e-3, 0.1 + 0.2])
@no_advice
def test_the_order_of_sample_and_release_does_not_depend_on_rounding(interval):
    keys = {"bit_interval": interval, "sample_spacing": interval / 3, "samples": 3}
    trace = traced(CLEAN, scheme="SM-MH", message="1" * 30, threshold=0, **keys)
    times = [interval * m / 3 for m in range(1, 91)]
    mean = N * (sum(uniform(HOP, t) for t in times) + sum(sphere(0, t) for t in times[:87]))
    assert abs(trace["count"]["R1", 29] - mean) < 5 * mean**0.5


def test_self_interference_lag_starts_at_the_relays_own_release():
    trace = traced(CLEAN, scheme="SM-MH", protocol="FD-A-SI", message="100")
    added = trace.threshold["R1"].dropna() - CLEAN.threshold
    assert added.tolist() == pytest.approx([0, N * response(0, 0), N * response(0, 1)])
    assert set(trace.threshold["D"].dropna()) == {CLEAN.threshold}


def test_backward_isi_lag_starts_at_the_childs_release():
    trace = traced(THREE_HOPS, scheme="2M-MH", protocol="FD-A", message="1000")
    added = trace.threshold["R1"].dropna() - CLEAN.threshold
    assert added.tolist() == pytest.approx([0, 0, N * response(HOP, 0), N * response(HOP, 1)])
    assert set(trace.threshold["R2"].dropna()) == {CLEAN.threshold}


def test_backward_isi_follows_the_half_duplex_schedule():
    trace = traced(THREE_HOPS, scheme="SM-MH", protocol="HD-A-BI", message="100")
    added = trace.threshold["R1"].dropna() - CLEAN.threshold
    assert added.tolist() == pytest.approx([0, N * response(HOP, 0), N * response(HOP, 2)])


def test_adaptive_terms_cover_only_the_counted_type():
    trace = traced(THREE_HOPS, scheme="MM-MH", protocol="FD-A-BI-SI", message="111")
    assert set(trace.threshold.dropna()) == {CLEAN.threshold}


def test_adaptive_thresholds_know_nothing_of_clock_offsets():
    keys = {"scheme": "2M-MH", "protocol": "FD-A", "message": "100"}
    late = THREE_HOPS.replace({"nodes.R2.clock_offset": "7 us"})
    added = traced(late, **keys).threshold["R1", 2] - CLEAN.threshold
    assert added == pytest.approx(N * response(HOP, 0))


def test_the_trace_splits_a_count_into_its_causes():
    line = CLEAN.replace(relays=3, distance=4 * HOP, scheme="SM-MH", noise=0.5, threshold=0)
    row = traced(line, message="1111").loc["R2", 3]  # bit 2; every node sends only ones

    def sent(distance, lags):
        return N * sum(response(distance, lag) for lag in lags)

    expected = {
        "signal": sent(HOP, [0]),
        "isi": sent(HOP, [1, 2]),
        "self_interference": sent(0, [0, 1]),
        "backward_isi": sent(HOP, [0]),
        "forward_isi": sent(2 * HOP, [0, 1, 2, 3]),
        "other": 5.0,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row.expected == pytest.approx(sum(expected.values()))


def test_a_count_equal_to_the_threshold_is_a_one():
    trace = netsim.simulate(TWO_HOPS, trials=20, trace=True).trace.dropna(subset="decision")
    assert (trace["count"] == 12).any()
    assert (trace.decision == (trace["count"] >= 12)).all()


def test_the_link_budget_averages_interference_over_the_message():
    budget = netsim.link_budget(CLEAN.replace(scheme="SM-MH", bits=3, p1=0.2)).set_index("node")
    isi = 0.2 * N * (2 * response(HOP, 1) + response(HOP, 2)) / 3
    own = 0.2 * N * (2 * response(0, 0) + response(0, 1)) / 3
    forward = 0.2 * N * sum(k * response(2 * HOP, lag) for lag, k in enumerate([2, 3, 2, 1])) / 3
    assert budget.signal.tolist() == pytest.approx([N * response(HOP, 0)] * 2)
    assert budget.isi.tolist() == pytest.approx([isi, isi])
    assert budget.self_interference.tolist() == pytest.approx([own, 0])
    assert budget.forward_isi.tolist() == pytest.approx([0, forward])
