"""Scenarios as people save and type them, rightly and wrongly."""

import json
from pathlib import Path

import numpy as np
import pint
import pytest
from cases import CASES, LINK, TWO_HOPS, no_advice, scenario
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario import limits
from netsim.scenario.files import examples

TEXT = """# 400 µs
scheme = "SM-MH"
relays = 1
distance = "0.6 µm"
molecule_budget = 20000
bit_interval = "400 µs"
"""
CLEAN = netsim.Scenario(
    scheme="SM-MH", relays=1, distance=6e-7, molecule_budget=20000, bit_interval=4e-4
)


def loaded(data, name="s.toml"):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return netsim.load(name)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_is_read_in_any_encoding_and_with_any_line_end(encoding, newline):
    assert loaded(TEXT.replace("\n", newline).encode(encoding)) == CLEAN
    as_json = json.dumps(CLEAN.to_dict() | {"distance": "0.6 µm"}, indent=1, ensure_ascii=False)
    assert loaded(as_json.replace("\n", newline).encode(encoding), "s.json") == CLEAN


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        ("bit_interval", ["400 us", "400µs", "400 μs", " 0.4ms ", "4e-4", "400\u00a0microseconds"]),
        ("distance", ["600nm", "6×10⁻⁷ m", "0.6 micron", pint.Quantity(600, "nm")]),
        ("molecule_budget", [2e4, "2e4", "20000", "20_000", np.int32(20000), np.float64(2e4)]),
        ("scheme", ["sm-mh", "SM_MH", "sm mh", "SM–MH", "1M-MH"]),
        ("diffusion", ["436.5 um^2/s", "436.5 µm²/s", "4.365e-6 cm2/s", "4.365e-10 m**2 s^-1"]),
        ("p1", ["50%", "0.5"]),
        ("memory", ["all", None]),
    ],
)
def test_all_spellings_of_a_value_give_the_same_scenario(key, spellings):
    for spelling in spellings:
        assert CLEAN.replace({key: spelling}) == CLEAN, spelling


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"treshold": 3}, "treshold = 3: unknown key; did you mean 'threshold'"),
        ({"distance": "400 us"}, "distance = '400 us': 'us' is not a unit of length"),
        ({"distance": "0,25 um"}, "distance = '0,25 um': a comma is ambiguous"),
        ({"molecules": "20.000"}, "thousands or decimals"),
        ({"distance": float("nan")}, "distance = nan: not a finite number"),
        ({"threshold": "nan"}, "threshold = 'nan'"),
        ({"distance": -1}, "distance = -1: must be above 0"),
        ({"molecules": 2.5}, "molecules = 2.5: must be a whole number"),
        ({"molecules": [1, 2]}, r"several values go under \[sweep\]"),
        ({"molecules": True}, "molecules = True"),
        ({"samples": 11}, "samples = 11 .* overrun bit_interval"),
        ({"relays": 5}, "overlap.*give a larger distance"),
        ({"molecule_budget": 9}, "molecules = 2000 and molecule_budget = 9"),
        ({"molecules": None}, "molecules is missing for S, R1"),
        ({"bit_interval": None}, "bit_interval is missing"),
        ({"protocol": "FD-ASI"}, "did you mean 'FD-A-SI'"),
        ({"message": 101}, "in quotes"),
        ({"message": "101", "bits": 4}, "bits = 4, but message"),
        ({"p1": 1.5}, "p1 = 1.5: must be at most 1"),
        ({"weights": [1, 2]}, "2 numbers for samples = 10"),
        ({"clock_offset": "100 us"}, "under half"),
        ({"trials": 5, "precision": 0.1}, "both say when to stop"),
        ({"max_trials": 5}, "only caps a precision"),
        ({"nodes.R2.threshold": 5}, "nodes.R2: .* its nodes are S, R1, D"),
        ({"nodes.R1.bits": 5}, "move it above the first"),
        ({"position": [0, 0, 0]}, "belongs to a node"),
        ({"molecule_types.A7.diffusion": 1e-9}, "no node emits this type"),
        ({"relays": 10**6}, "limit of 1,998"),
        ({"bits": 10**9}, "limit of 1,000,000"),
        ({"samples": 10**9}, "limit of 10,000"),
    ],
)
def test_a_wrong_key_is_named_with_its_value_and_remedy(keys, message):
    with pytest.raises(netsim.InputError, match=message):
        TWO_HOPS.replace(keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("distance = 250 nm", "line 1.*need quotes"),
        ("p1 = 0,5", "comma is ambiguous"),
        ("scheme = “SM-MH”", "straight quotes"),
        ("bits = 1\nbits = 2", "given twice"),
        ('{"bits": 1, "bits": 2}', "given twice"),
        ("", "no scenario keys"),
        (b"\x89PNG\0\0\0\x01", "not a text file"),
        ("#" * (limits.FILE_BYTES + 1), "larger than the limit"),
    ],
    ids=range(8),
)
def test_a_wrong_file_is_refused_with_its_cause(text, message):
    with pytest.raises(netsim.InputError, match=message):
        loaded(text)


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


@pytest.mark.slow
@no_advice
@given(junk)
def test_any_value_of_any_key_is_read_or_refused(value):
    for key in netsim.Scenario.model_fields:
        try:
            read = LINK.replace({key: value})
        except netsim.InputError as error:
            message = str(error)
            assert "Traceback" not in message
            assert len(message) < 1500
        else:
            assert netsim.Scenario(**read.to_dict()) == read


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_what_is_saved_loads_equal(suffix):
    odd = LINK.replace({"nodes.S.emits": 'é "x".y'}, message="0011", weights=range(10))
    for original in (odd, *map(scenario, CASES), *map(netsim.load, examples.paths())):
        original.save(f"s{suffix}")
        assert netsim.load(f"s{suffix}") == original


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"distance": 250}, r"almost no signal arrives on S → D \(250 m"),
        ({"distance": "1 um", "radius": "450 nm"}, "uniform-concentration"),
        ({"bit_interval": 400}, "bit_interval is 400 s"),
        ({"sample_spacing": "1 us", "samples": 100, "threshold": 130}, "Poisson approximation"),
    ],
)
def test_an_implausible_geometry_raises_a_warning(keys, advice):
    with pytest.warns(netsim.ModelWarning) as caught:
        netsim.simulate(LINK, trials=1, **keys)
    assert caught[0].filename == __file__
    with pytest.raises(netsim.ModelWarning, match=advice):
        raise caught[0].message
