"""The reference cases, and what several test files share."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import netsim

REFERENCE = Path(__file__).parent / "reference"
CASES = {case["name"]: case for case in json.loads((REFERENCE / "cases.json").read_text())}

LINK = netsim.Scenario(distance="250 nm", molecules=2000, bit_interval="200 us", threshold=12)
TWO_HOPS = LINK.replace(relays=1, distance="500 nm")

# For scenarios that are odd on purpose.
no_advice = pytest.mark.filterwarnings("ignore::netsim.ModelWarning")


def named(*needs):
    return [name for name, case in CASES.items() if case["needs"] in needs]


def scenario(name):
    return netsim.Scenario(**CASES[name]["scenario"])


def advice(scenario):
    """The warnings that come before a run."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        netsim.link_budget(scenario)
    return [str(warning.message) for warning in caught]


def deviation(value, se, expected, expected_se=0.0):
    """How many combined standard errors two values are apart."""
    return np.abs(np.subtract(value, expected)) / np.hypot(se, expected_se)
