"""A strategy has the same digest in every process, and a changed strategy has another."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from held import HELD, defined

import netsim
from netsim.campaign.fingerprint import Fingerprint


@pytest.fixture(scope="module")
def elsewhere():
    script = (
        "import json, held; from netsim.campaign.fingerprint import Fingerprint;"
        "print(json.dumps({kind: Fingerprint(held.defined(kind)).digest for kind in held.HELD}))"
    )
    options = {"cwd": Path(__file__).parent, "env": os.environ | {"PYTHONHASHSEED": "7"}}
    return json.loads(subprocess.check_output([sys.executable, "-c", script], **options))


@pytest.mark.slow
@pytest.mark.parametrize("kind", HELD)
def test_a_digest_is_the_same_in_every_process_until_a_value_changes(kind, elsewhere):
    assert Fingerprint(defined(kind, 1)).digest == elsewhere[kind]
    assert Fingerprint(defined(kind, 2)).digest != elsewhere[kind]


def test_a_digest_does_not_depend_on_the_layout_of_netsim(monkeypatch):
    before = Fingerprint(defined("scenario")).digest
    for cls in (netsim.Scenario, netsim.Strategy):
        monkeypatch.setattr(cls, "__module__", "netsim")
    assert Fingerprint(defined("scenario")).digest == before


def test_docstrings_and_line_numbers_are_no_part_of_a_digest():
    def digest(doc, level=1000.5):
        source = f"class Mine:\n {doc}\n def f(self, bit):\n  {doc}\n  return bit or {level}"
        exec("\n" * len(doc) + source, scope := {"__name__": "mine"})
        return Fingerprint(scope["Mine"]).digest

    assert digest("") == digest("'A rule.'") == digest("'Another.'") != digest("", 1001.5)
