"""The errors in a simulated batch."""

from collections.abc import Mapping

import numpy as np

from netsim.arrays import Bits
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.simulation.record import Record

_ALL = slice(None)


def tally_of(network: Network, records: Mapping[str, Record], trials: slice = _ALL) -> Tally:
    bits = {name: record.bits[:, trials] for name, record in records.items()}
    tally = Tally.empty(network, next(iter(bits.values())).shape[1])
    rows = {node.name: row for row, node in enumerate(network.destinations)}
    sent = sent_to(network, bits)
    for index, node in enumerate(network):
        decided, truth = bits[node.name], bits[node.source]
        tally.molecules[index] = records[node.name].spent[trials].sum()
        if not node.decides:
            continue
        wrong = decided != truth
        per_trial = wrong.sum(axis=0, dtype=np.int32).astype(float)
        tally.misses[index] = np.count_nonzero(wrong & truth)
        tally.false_alarms[index] = per_trial.sum() - tally.misses[index]
        tally.squares[index] = per_trial @ per_trial
        tally.hop_errors[index] = np.count_nonzero(decided != sent[node.name])
        if node.name in rows:
            row = rows[node.name]
            tally.by_bit[row] = tally.by_bit_squares[row] = wrong.sum(axis=1)
    return tally


def sent_to(network: Network, bits: Mapping[str, Bits]) -> dict[str, Bits]:
    """The bits that each receiver was sent: those of most of its parents, in a tie the true ones.

    An amplifier passes on what it was sent, so its child's hop starts further back.
    """
    sent: dict[str, Bits] = {}
    for node in network.receivers:
        offers = [sent[p] if network.nodes[p].amplifies else bits[p] for p in node.parents]
        if len(offers) == 1:
            sent[node.name] = offers[0]
        else:
            lead = 2 * np.sum(offers, axis=0, dtype=np.int16) - len(offers)
            sent[node.name] = np.where(lead == 0, bits[node.source], lead > 0)
    return sent
