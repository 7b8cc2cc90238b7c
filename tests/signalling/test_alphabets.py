"""The named modulations and codes are the tables that their definitions give."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from symbols_by_hand import hard_decision as by_hand

from netsim.scenario import alphabets
from netsim.signalling import codes
from netsim.signalling.demodulation import hard_decision


def alphabet(modulation="OOK", code=None):
    return alphabets.alphabet_of(alphabets.modulation(modulation), code and alphabets.code(code))


def words(code):
    return ["".join("01"[bit] for bit in word) for word in alphabet(code=code).words.tolist()]


@pytest.mark.parametrize("order", [2, 4, 8, 16])
def test_level_type_or_slot_j_carries_the_gray_word(order):
    csk, mosk, ppm = (alphabet(f"{order}-{name}").levels for name in ("CSK", "MoSK", "PPM"))
    for j, one_hot in enumerate(np.eye(order).tolist()):
        word = j ^ (j >> 1)
        assert csk[word].tolist() == [[j / (order - 1)]]
        assert mosk[word].tolist() == [[level] for level in one_hot]
        assert ppm[word].tolist() == [one_hot]


def test_on_off_modulations_give_each_bit_a_cell():
    for symbol, (a, b, c) in enumerate(itertools.product((0, 1), repeat=3)):
        assert alphabet("8-D-MoSK").levels[symbol].tolist() == [[a], [b], [c]]
    for symbol, (a, b) in enumerate(itertools.product((0, 1), repeat=2)):
        assert alphabet("MCSK").levels[symbol].tolist() == [[a, 0], [0, b]]


@pytest.mark.parametrize(
    ("written", "proper"),
    {"BCSK": "OOK", "qcsk": "4-CSK", "BMoSK": "2-MoSK", "QMOSK": "4-MoSK", "4ppm": "4-PPM"}.items(),
)
def test_other_spellings_of_modulations(written, proper):
    assert alphabets.modulation(written) == proper


@pytest.mark.parametrize(
    ("code", "parities"),
    [
        ("Hamming(7,4)", "110 101 011 111"),
        ("Hamming(15,11)", "1100 1010 1001 0110 0101 0011 1110 1101 1011 0111 1111"),
    ],
)
def test_hamming_codes_are_systematic_with_these_parity_rows(code, parities):
    rows = [int(row, 2) for row in parities.split()]
    for symbol, word in enumerate(words(code)):
        bits = f"{symbol:0{len(rows)}b}"
        parity = np.bitwise_xor.reduce(
            [row * int(bit) for row, bit in zip(rows, bits, strict=True)]
        )
        assert word == bits + f"{parity:0{len(word) - len(rows)}b}"


@pytest.mark.parametrize("code", ["Hamming(7,4)", "Hamming(15,11)", "repetition(3)"])
def test_a_code_of_distance_three_corrects_any_one_error(code):
    table = alphabet(code=code)
    for flip in np.eye(table.slots, dtype=bool):
        counts = (table.words ^ flip).T[None] * 10.0
        assert (hard_decision(table, counts, np.array([[5]])) == np.arange(table.size)).all()


@pytest.mark.parametrize("gap", range(4))
@pytest.mark.parametrize("length", [5, 8, 11])
def test_rlim_keeps_the_lightest_words_that_keep_the_gap(length, gap):
    every = (f"{value:0{length}b}" for value in range(1, 2**length))
    allowed = [word for word in every if all(len(run) >= gap for run in word.split("1")[:-1])]
    assert codes.rlim_choices(length, gap) == len(allowed)
    for bits in range(1, len(allowed).bit_length()):
        kept = sorted(allowed, key=lambda word: (word.count("1"), word))[: 2**bits]
        assert words(f"RLIM({length},{bits},{gap})") == sorted(kept)


def test_the_large_rlim_code_has_its_known_counts():
    assert codes.rlim_choices(31, 2) == 85_625
    kept = alphabet(code="RLIM(31,16,2)").words
    assert (kept.shape, kept.sum()) == ((65_536, 31), 353_228)


def test_a_generator_may_be_text_or_an_array():
    expected = ["000", "011", "110", "101"]
    assert words({"generator": ["110", "011"]}) == expected
    assert words({"generator": np.array([[1, 1, 0], [0, 1, 1]], np.uint8)}) == expected


def test_a_word_is_cut_into_symbols_of_the_modulation_and_padded_with_zeros():
    # The word 111 becomes the symbols 11 and 10, which are the slots 2 and 3.
    assert alphabet("4-PPM", "repetition(3)").levels.tolist() == [
        [[1, 0, 0, 0, 1, 0, 0, 0]],
        [[0, 0, 1, 0, 0, 0, 0, 1]],
    ]
    assert alphabet("4-D-MoSK", "repetition(3)").levels[1].tolist() == [[1, 1], [1, 0]]


def test_a_large_code_decodes_intact_and_damaged_words_alike():
    table, rng = alphabet(code="RLIM(17,8,1)"), np.random.default_rng(0)
    received = table.words[rng.integers(256, size=60)] ^ (rng.random((60, 17)) < 0.05)
    received = np.vstack([received, np.zeros(17), np.ones(17)])[:, None]
    expected = [by_hand(table.modulation, table.words, each, [1]) for each in received]
    assert hard_decision(table, np.moveaxis(received, 0, -1), np.ones((1, 1))).tolist() == expected


@given(
    st.sampled_from(["OOK", "4-CSK", "8-CSK", "4-PPM", "2-MoSK", "8-D-MoSK", "MCSK"]),
    st.sampled_from(
        [None, "repetition(4)", "repetition(500)", "Hamming(7,4)", "RLIM(11,4,2)", "RLIM(300,3,9)"]
    ),
    st.integers(0, 2**32),
)
def test_hard_decisions_break_their_many_ties_as_defined(modulation, code, seed):
    table, rng = alphabet(modulation, code), np.random.default_rng(seed)
    thresholds = np.arange(1.0, table.thresholds + 1)
    counts = rng.integers(0, table.thresholds + 2, (table.types, table.slots, 12)).astype(float)
    found = hard_decision(table, counts, thresholds[:, None])
    for trial, symbol in enumerate(found):
        assert symbol == by_hand(table.modulation, table.words, counts[..., trial], thresholds)
