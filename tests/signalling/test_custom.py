"""A user's own strategy runs, can be registered by name, and is reported when it is faulty."""

import dataclasses

import numpy as np
import pytest
from cases import TWO_HOPS

import netsim


class Inverter(netsim.Strategy):
    def forward(self, bit, counts, decisions):
        return self.send(bit, ~decisions)


def ber(scenario, **keys):
    return netsim.simulate(scenario, trials=100, **keys).summary.ber.item()


@pytest.mark.parametrize("engine", ["poisson", "particle"])
def test_a_users_strategy_runs_on_the_poisson_and_particle_engines(engine):
    assert ber(TWO_HOPS, protocol=Inverter, engine=engine) > 0.9


def test_each_node_may_have_its_own_protocol():
    twice = TWO_HOPS.replace(relays=2, distance="750 nm")
    assert ber(twice.replace({"nodes.R1.protocol": Inverter})) > 0.85
    assert ber(twice, protocol=Inverter) < 0.15


def test_a_registered_name_works_in_a_file():
    with pytest.raises(netsim.InputError, match="has no name to save"):
        TWO_HOPS.replace(protocol=Inverter).save("s.toml")
    netsim.register("Invert", Inverter)
    TWO_HOPS.replace(protocol=Inverter).save("s.toml")
    row = netsim.simulate(netsim.load("s.toml"), trials=100).summary.iloc[0]
    assert (row.protocol, row.ber > 0.9) == ("Invert", True)


def test_an_installed_package_offers_strategies(tmp_path, monkeypatch):
    (tmp_path / "mute_relay.py").write_text(
        "import netsim\nclass Mute(netsim.Strategy):\n"
        "    def forward(self, bit, counts, decisions): return 0 * decisions\n"
    )
    (info := tmp_path / "mute_relay-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mute-relay\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[netsim.strategies]\nmute = mute_relay:Mute\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert ber(TWO_HOPS, protocol="mute", message="11") == 1


@pytest.mark.parametrize("name", ["mine.py", "mine:Rule", "mine.Rule", "./mine.py:Rule"])
def test_a_name_is_never_a_path(name, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("open('ran', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(netsim.InputError, match="unknown protocol"):
        TWO_HOPS.replace(protocol=name)
    assert not (tmp_path / "ran").exists()


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(netsim.InputError, match="built-in"):
        netsim.register("fd-a", Inverter)


def test_knowledge_holds_only_what_a_node_could_know():
    assert {f.name for f in dataclasses.fields(netsim.Knowledge) if f.repr} == {
        *("name", "trials", "bits", "p1", "threshold", "molecules", "gain", "fusion"),
        *("branches", "weights", "noise", "rng", "stream", "lookahead"),
    }


def test_state_and_random_draws_belong_to_one_node_and_are_seeded():
    class Delayed(netsim.Strategy):
        last = False

        def forward(self, bit, counts, decisions):
            sent, self.last = self.last | np.zeros_like(decisions), decisions
            return self.send(bit, sent) + self.node.rng.integers(0, 9, self.node.trials)

    line = TWO_HOPS.replace(protocol=Delayed, molecules=10**6, threshold=5000, message="10010")
    first, again = (netsim.simulate(line, trials=1, trace=True).trace for _ in range(2))
    assert first.decision[first.node == "D"].dropna().tolist() == [0, 1, 0, 0, 1]
    assert first.equals(again)


@pytest.mark.parametrize(
    ("hook", "answer", "complaint"),
    [
        ("decide", lambda n: np.zeros(n + 1, bool), r"decide returned shape \(6,\)"),
        ("decide", lambda n: np.full(n, 0.5), "values other than 0 and 1"),
        ("decide", lambda n: None, "returned NoneType"),
        ("threshold", lambda n: np.zeros((n, n)), r"threshold returned shape \(5, 5\)"),
        ("threshold", lambda n: np.nan, "threshold returned NaN"),
        ("forward", lambda n: np.ones(n, bool), "returned bits"),
        ("forward", lambda n: np.full(n, -1), "negative"),
        ("forward", lambda n: np.full(n, 1.5), "fractional"),
        ("forward", lambda n: np.full(n, np.nan), "NaN"),
        ("forward", lambda n: np.full(n, np.inf), "runs away"),
        ("remember", lambda n: 1 / 0, "remember raised ZeroDivisionError"),
    ],
)
def test_a_faulty_strategy_is_reported_with_its_node(hook, answer, complaint):
    faulty = type("Faulty", (netsim.Strategy,), {hook: lambda self, *_: answer(self.node.trials)})
    with pytest.raises(netsim.SimulationError, match=f"node R1: Faulty.*{complaint}"):
        netsim.simulate(TWO_HOPS.replace({"nodes.R1.protocol": faulty}), trials=5)


def test_the_strategys_own_exception_is_kept_as_the_cause():
    class Raising(netsim.Strategy):
        def threshold(self, bit):
            raise KeyError("mine")

    with pytest.raises(netsim.SimulationError) as caught:
        netsim.simulate(TWO_HOPS, protocol=Raising)
    assert isinstance(caught.value.__cause__, KeyError)


def test_changing_the_counts_in_place_harms_no_other_bit_or_the_trace():
    class Careless(netsim.Strategy):
        def decide(self, bit, counts, threshold):
            decisions = super().decide(bit, counts, threshold)
            counts[:] = -1
            return decisions

    trace = netsim.simulate(TWO_HOPS, protocol=Careless, trials=2, trace=True).trace
    assert trace["count"].min() >= 0


def test_a_misspelt_hook_is_warned_of():
    typo = type("Typo", (netsim.Strategy,), {"treshold": lambda self, bit: 3})
    with pytest.warns(netsim.ModelWarning, match="Typo.treshold; did you mean 'threshold'"):
        ber(TWO_HOPS, protocol=typo)


def test_an_expectation_cannot_go_back_in_time():
    class Backward(netsim.Strategy):
        def threshold(self, bit):
            heard = self.node.expect("parents")
            return heard.decided(5) + heard.decided(4)

    with pytest.raises(netsim.SimulationError, match="bits go in order"):
        ber(TWO_HOPS, protocol=Backward)
