"""Additive counts, from which every rate is derived later."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from netsim.arrays import Bits, Floats
from netsim.network.network import Network
from netsim.simulation.record import Record


@dataclass(frozen=True)
class Tally:
    """Sums over trials. Theory fills in expected numbers where simulation has counts."""

    trials: int
    misses: Floats  # (nodes,): against the source's bits, as are the next two
    false_alarms: Floats
    squares: Floats  # of the errors in each trial, which gives their spread
    hop_errors: Floats  # (nodes,): against what the node was sent
    molecules: Floats  # (nodes,): released
    by_bit: Floats  # (destinations, L): errors
    by_bit_squares: Floats

    @classmethod
    def empty(cls, network: Network, trials: int = 0) -> Self:
        per_node = (np.zeros(len(network.nodes)) for _ in range(5))
        per_bit = (np.zeros((len(network.destinations), network.bits)) for _ in range(2))
        return cls(trials, *per_node, *per_bit)

    @property
    def errors(self) -> Floats:
        return self.misses + self.false_alarms

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def tally_of(network: Network, records: Mapping[str, Record]) -> Tally:
    """The errors in a simulated batch."""
    tally = Tally.empty(network, next(iter(records.values())).bits.shape[1])
    rows = {node.name: row for row, node in enumerate(network.destinations)}
    sent = _sent_to(network, records)
    for index, node in enumerate(network):
        record, truth = records[node.name], records[node.source].bits
        tally.molecules[index] = record.spent.sum()
        if not node.decides:
            continue
        wrong = record.bits != truth
        per_trial = wrong.sum(axis=0, dtype=np.int32).astype(float)
        tally.misses[index] = np.count_nonzero(wrong & truth)
        tally.false_alarms[index] = per_trial.sum() - tally.misses[index]
        tally.squares[index] = per_trial @ per_trial
        tally.hop_errors[index] = np.count_nonzero(record.bits != sent[node.name])
        if node.name in rows:
            tally.by_bit[rows[node.name]] = tally.by_bit_squares[rows[node.name]] = wrong.sum(
                axis=1
            )
    return tally


def _sent_to(network: Network, records: Mapping[str, Record]) -> dict[str, Bits]:
    """The bits that each receiver was sent: those of most of its parents, in a tie the true ones.

    An amplifier passes on what it was sent, so its child's hop starts further back.
    """
    sent: dict[str, Bits] = {}
    for node in network.receivers:
        offers = [sent[p] if network.nodes[p].amplifies else records[p].bits for p in node.parents]
        if len(offers) == 1:
            sent[node.name] = offers[0]
        else:
            lead = 2 * np.sum(offers, axis=0, dtype=np.int16) - len(offers)
            sent[node.name] = np.where(lead == 0, records[node.source].bits, lead > 0)
    return sent
