"""Counting the errors in a simulated batch."""

from collections.abc import Mapping

import numpy as np

from netsim.common.arrays import Bits
from netsim.engines.estimates.tally import Tally
from netsim.network.network import Network
from netsim.simulation.record import Record

_ALL = slice(None)


def tally_of(network: Network, records: Mapping[str, Record], trials: slice = _ALL) -> Tally:
    """Count each node's errors and released molecules in the given trials of a batch."""
    symbols = {name: record.symbols[:, trials] for name, record in records.items()}
    bits = {name: network.alphabet.unpacked(own)[: network.bits] for name, own in symbols.items()}
    tally = Tally.empty(network, next(iter(bits.values())).shape[1])
    rows = {role.name: row for row, role in enumerate(network.destinations)}
    sent = sent_to(network, bits)
    for index, role in enumerate(network):
        decided, truth = bits[role.name], bits[role.source]
        tally.molecules[index] = records[role.name].spent[trials].sum()
        if not role.decides:
            continue
        wrong = decided != truth
        per_trial = wrong.sum(axis=0, dtype=np.int32).astype(float)
        tally.misses[index] = np.count_nonzero(wrong & truth)
        tally.false_alarms[index] = per_trial.sum() - tally.misses[index]
        tally.squares[index] = per_trial @ per_trial
        tally.hop_errors[index] = np.count_nonzero(decided != sent[role.name])
        if network.alphabet.bits > 1:
            per_trial = (symbols[role.name] != symbols[role.source]).sum(axis=0, dtype=float)
            tally.symbol_errors[index] = per_trial.sum()
            tally.symbol_squares[index] = per_trial @ per_trial
        if role.name in rows:
            row = rows[role.name]
            tally.by_bit[row] = tally.by_bit_squares[row] = wrong.sum(axis=1)
    return tally


def sent_to(network: Network, bits: Mapping[str, Bits]) -> dict[str, Bits]:
    """Return the bits that were sent to each receiver, against which its hop errors count.

    With several parents these are the bits of their majority, and in a tie the source's. An
    amplifier makes no decision, so the hop to its child starts with the bits sent to the amplifier.
    """
    sent: dict[str, Bits] = {}
    for role in network.receivers:
        offers = [sent[p] if network.roles[p].amplifies else bits[p] for p in role.parents]
        if len(offers) == 1:
            sent[role.name] = offers[0]
        else:
            lead = 2 * np.sum(offers, axis=0, dtype=np.int16) - len(offers)
            sent[role.name] = np.where(lead == 0, bits[role.source], lead > 0)
    return sent
