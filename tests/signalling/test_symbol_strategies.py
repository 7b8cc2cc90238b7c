"""A strategy of one's own can handle symbols, and its mistakes are named."""

import numpy as np
import pytest
from cases import LINK, TWO_HOPS, deviation, no_advice

import netsim

pytestmark = no_advice

PPM = TWO_HOPS.replace(modulation="4-PPM", threshold=None, bits=8, trials=30)


class Likeliest(netsim.SymbolStrategy):
    """Decision feedback on a single link, written from the public interface."""

    uses_threshold = False

    def __init__(self, node):
        super().__init__(node)
        self.heard = node.expect("parents")

    def interference(self, symbol):
        return self.heard.decided(symbol)

    def decide(self, symbol, counts, interference):
        means = self.heard.current + interference + 1e-9
        return (counts * np.log(means) - means).sum(axis=(1, 2, 3)).argmax(axis=0)

    def remember(self, symbol, decisions):
        self.heard.record(symbol, decisions)


class OneSample(netsim.SymbolStrategy):
    def __init__(self, node, index):
        super().__init__(node)
        self.index = index

    def observe(self, symbol, samples):
        self.chosen = samples[..., self.index, :]

    def decide(self, symbol, counts, interference):
        return super().decide(symbol, self.chosen, interference)


def agree(first, second):
    first, second = (netsim.simulate(each, trials=3000).summary.iloc[0] for each in (first, second))
    return first.ber > 1e-3 and deviation(first.ber, first.ber_se, second.ber, second.ber_se) < 4


def strategy(**members):
    return type("Mine", (netsim.SymbolStrategy,), members)


@pytest.mark.parametrize("modulation", ["OOK", "4-CSK", "MCSK", "4-PPM"])
def test_a_users_feedback_detector_matches_the_built_in_one(modulation):
    link = LINK.replace(modulation=modulation, threshold=None, molecules=1200, bits=12)
    assert agree(link.replace(protocol=Likeliest), link.replace(protocol="FD-DFE"))


def test_the_base_class_is_the_protocol_fd_under_on_off_keying():
    line = TWO_HOPS.replace(bits=12)
    assert agree(line.replace({"nodes.S.protocol": strategy()}, protocol=strategy()), line)


@pytest.mark.parametrize("keys", [{"modulation": "4-MoSK"}, {"threshold": 2, "samples": 20}])
def test_options_and_single_samples_reach_the_strategy(keys):
    link = LINK.replace(threshold=None, bit_interval=4e-4, bits=8).replace(keys)
    weights = np.eye(40 if "modulation" in keys else 20)[1].tolist()
    assert agree(
        link.replace(protocol=OneSample, options={"index": 1}), link.replace(weights=weights)
    )


def test_a_relay_releases_what_its_strategy_says():
    flat = strategy(forward=lambda self, symbol, counts, decisions: 7)
    rows = netsim.simulate(PPM.replace({"nodes.R1.protocol": flat})).summary
    assert rows.molecules_per_bit.item() == (2000 + 4 * 7) / 2


@pytest.mark.parametrize(
    ("hook", "answer", "message"),
    [
        ("decide", np.zeros((4, 30)), r"shape \(4, 30\); it must return one value per trial"),
        ("decide", np.full(30, 4), "symbol numbers from 0 to 3"),
        ("decide", np.full(30, 0.5), "symbol numbers from 0 to 3"),
        ("decide", np.full(30, np.nan), "symbol numbers from 0 to 3"),
        ("decide", None, "NoneType; it must return numbers"),
        ("interference", np.zeros(30), r"shape \(30,\); it must return the shape \(1, 1, 4, 30\)"),
        ("interference", np.nan, "NaN"),
        ("forward", np.zeros(30), r"shape \(30,\); it must return the shape \(1, 4, 30\)"),
        ("forward", np.full((1, 4, 30), -1), "whole numbers from 0"),
    ],
)
def test_a_wrong_answer_names_the_node_and_the_hook(hook, answer, message):
    wrong = strategy(**{hook: lambda self, *arguments: answer})
    with pytest.raises(netsim.SimulationError, match=f"node R1: Mine.{hook} returned.*{message}"):
        netsim.simulate(PPM, protocol=wrong)


def test_a_hard_decision_without_a_threshold_is_an_error():
    with pytest.raises(netsim.SimulationError, match="needs uses_threshold = True"):
        netsim.simulate(PPM, modulation="MCSK", protocol=strategy(uses_threshold=False))


def test_a_strategy_for_bits_is_refused_by_name():
    with pytest.raises(
        netsim.InputError, match=r"Plain at R1.*derive it from netsim.SymbolStrategy"
    ):
        PPM.replace(protocol=type("Plain", (netsim.Strategy,), {}))
