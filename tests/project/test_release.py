"""What was written against release 0.1.0, or stored with it, keeps working."""

import json
import pickle
import shutil
import sys

import pandas as pd
import pytest
import release
from cases import no_advice

import netsim
from netsim.campaign import tasks

STORED = release.STORED / "0.1.0"
THEN = json.loads((STORED / "surface.json").read_text())

pytestmark = no_advice
pandas_3 = pytest.mark.skipif(
    int(pd.__version__.split(".")[0]) < 3, reason="pandas reads no pickle from a later version"
)


@pytest.fixture(scope="module")
def now():
    return release.surface()


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def stored_rows(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def assert_holds(table, rows, rel=0):
    """The table has all that these rows have, and may have more columns."""
    cells = table.astype(object).where(table.notna(), None).to_dict("records")
    assert len(cells) == len(rows)
    for found, row in zip(cells, rows, strict=True):
        for name, value in row.items():
            near = pytest.approx(value, rel=rel, abs=0) if isinstance(value, float) else value
            assert found[name] == near, name


def breaks(old, new):
    """The parameters through which a call that fitted `old` would fail or differ on `new`."""
    broken = []
    for place, parameter in enumerate(old):
        freed = parameter.replace("keyword-only", "positional or keyword")
        freed = freed.replace("positional-only", "positional or keyword")
        candidates = new[place : place + 1] if ": positional" in parameter else new
        # One that was required may gain a default.
        required = [candidate.partition(" = ")[0] for candidate in candidates]
        if not {parameter, freed} & {*candidates, *required}:
            broken.append(parameter)
    known = {parameter.partition(":")[0] for parameter in old}
    added = [parameter for parameter in new if parameter.partition(":")[0] not in known]
    return broken + [p for p in added if " = " not in p and "variadic" not in p]


@pytest.mark.parametrize(
    ("changed", "fits"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: 0, True),
        (lambda a=0, b=1, c=2, **more: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, new: 0, False),
        (lambda a, b=3, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_a_signature_may_grow_but_not_change(changed, fits):
    old = release.signature(lambda a, b=1, *, c=2: 0)
    assert (not breaks(old, release.signature(changed))) == fits


def test_no_name_key_or_column_is_gone(now):
    assert set(THEN["names"]) <= set(now["names"])
    assert set(THEN["protocols"]) <= set(now["protocols"])
    assert {key: now["defaults"].get(key) for key in THEN["defaults"]} == THEN["defaults"]
    for part in ("bases", "columns"):
        for name, members in THEN[part].items():
            assert set(members) <= set(now[part][name]), name


def test_every_call_still_fits(now):
    found = {name: breaks(old, now["signatures"][name]) for name, old in THEN["signatures"].items()}
    assert {name: broken for name, broken in found.items() if broken} == {}


def test_every_command_line_still_fits(now):
    for name, old in THEN["commands"].items():
        new = now["commands"][name]
        assert new["arguments"][: len(old["arguments"])] == old["arguments"], name
        assert set(old["flags"]) <= set(new["flags"]), name
        assert set(new["required"]) <= set(old["required"]), name


def test_every_name_imports_and_unpickles_from_where_it_was():
    public = release.public()
    for name, home in THEN["homes"].items():
        module, attribute = home.split(":")
        # Pickle's own instruction to import a module and take a name from it.
        assert pickle.loads(f"c{module}\n{attribute}\n.".encode()) is public[name], name


@pytest.mark.parametrize("suffix", ["toml", "json", "pickle"])
def test_a_scenario_opens_whole(suffix):
    path = STORED / f"scenario.{suffix}"
    scenario = unpickled("scenario") if suffix == "pickle" else netsim.load(path)
    assert scenario == netsim.Scenario(**release.DIAMOND, sweep=release.SWEEP)
    assert scenario.to_dict() == stored_rows("scenario")
    points = [netsim.Scenario(**json.loads(row["scenario"])) for row in stored_rows("sweep")]
    assert [point for _, point in scenario.points()] == points


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
@pytest.mark.parametrize("name", ["sweep", "nodes", "by_bit"])
def test_a_result_file_opens_whole(name, suffix):
    assert_holds(netsim.read_results(STORED / f"{name}.{suffix}"), stored_rows(name))


@pandas_3
@pytest.mark.parametrize("state", ["fresh", "read"])
def test_a_pickled_result_gives_all_its_tables(state):
    result = unpickled(f"result_{state}")
    for name in ("summary", "nodes", "by_bit", "trace"):
        assert_holds(getattr(result, name), stored_rows(name), rel=1e-9)
    assert "ber_high" in repr(result)


@pandas_3
def test_a_pickled_design_can_be_run():
    design = unpickled("design")
    assert design.improved
    assert design.after.ber.item() < design.before.ber.item()
    assert design.scenario == netsim.Scenario(**json.loads(design.after.scenario.item()))
    exact = netsim.simulate(design.scenario, engine="exact").summary.ber.item()
    assert abs(exact - design.after.ber.item()) < 4 * design.after.ber_se.item()


def test_a_store_opens_whole():
    store = shutil.copy(STORED / "campaign.db", "s.db")
    assert_holds(netsim.read_results(store), stored_rows("campaign"))


@pytest.mark.parametrize(
    ("run", "part"),
    [
        (release.every_engine, slice(-1)),
        pytest.param(
            release.own_strategy,
            slice(-1, None),
            marks=pytest.mark.skipif(
                sys.version_info[:2] != (3, 11), reason="a strategy is known by its bytecode"
            ),
        ),
    ],
)
def test_a_store_resumes_without_computing_anything(run, part, monkeypatch):
    """Except with the analytic engine, whose first version missed the rare messages."""
    computed, perform = set(), tasks.perform

    def noted(network, work):
        computed.add(network.scenario.engine)
        return perform(network, work)

    monkeypatch.setattr(tasks, "perform", noted)
    table = run(shutil.copy(STORED / "campaign.db", "s.db"))
    assert computed == {"analytic"} & set(table.engine)
    rows = [row | {"version": netsim.__version__} for row in stored_rows("campaign")[part]]
    kept = table[table.engine != "analytic"].reindex(columns=list(rows[0]))
    assert_holds(kept, [row for row in rows if row["engine"] != "analytic"], rel=1e-9)
