"""A strategy is known again in another process, and a changed one never is."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from cases import LINK
from held import HELD, defined

import netsim
from netsim.campaign import fingerprint


@pytest.fixture(scope="module")
def elsewhere():
    script = (
        "import json, held; from netsim.campaign.fingerprint import of_code;"
        "print(json.dumps({kind: of_code(held.defined(kind)) for kind in held.HELD}))"
    )
    options = {"cwd": Path(__file__).parent, "env": os.environ | {"PYTHONHASHSEED": "7"}}
    return json.loads(subprocess.check_output([sys.executable, "-c", script], **options))


@pytest.mark.parametrize("kind", HELD)
def test_a_digest_is_the_same_in_every_process_until_a_value_changes(kind, elsewhere):
    assert fingerprint.of_code(defined(kind, 1)) == elsewhere[kind]
    assert fingerprint.of_code(defined(kind, 2)) != elsewhere[kind]


def test_a_digest_does_not_depend_on_the_layout_of_netsim(monkeypatch):
    before = fingerprint.of_code(defined("scenario"))
    for cls in (netsim.Scenario, netsim.Strategy):
        monkeypatch.setattr(cls, "__module__", "netsim")
    assert fingerprint.of_code(defined("scenario")) == before


def run(strategy, **keys):
    return netsim.sweep(LINK, **{"protocol": strategy, "store": "s.db", "trials": 50} | keys)


def test_a_strategy_without_a_fingerprint_says_so_and_deletes_no_rows():
    class Mine(netsim.Strategy):
        source = (level for level in range(3))

    for keys in ({"threshold": [10, 11]}, {"threshold": 12}, {"threshold": 10, "trials": 5}):
        with pytest.warns(netsim.ModelWarning, match="cannot tell whether Mine has changed"):
            run(Mine, **keys)
    rows = netsim.read_results("s.db")
    assert rows[["threshold", "trials"]].to_numpy().tolist() == [
        [10, 50],
        [11, 50],
        [12, 50],
        [10, 5],
    ]


def test_rows_are_dropped_for_changed_code_but_not_for_a_random_digest():
    run(defined("dataclass"), seed=1)
    with closing(sqlite3.connect("s.db")) as db, db:  # as netsim 0.1 left it
        db.execute("UPDATE results SET strategies = ?", [json.dumps({"Mine": "0" * 32})])
    run(defined("dataclass"), seed=2)
    assert netsim.read_results("s.db").seed.tolist() == [1, 2]
    run(defined("dataclass", 2), seed=3)
    assert netsim.read_results("s.db").seed.tolist() == [1, 3]
