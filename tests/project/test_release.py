"""What was written against a release, or stored with it, keeps working."""

import json
import pickle
import shutil

import pandas as pd
import pytest
import release
from cases import no_advice

import netsim
from netsim.campaign import tasks

RELEASES = ["0.1.0", "0.2.0"]
COUNTS_AND_RATES = {
    *("engine", "destination", "stream", "threshold", "trials", "stopped"),
    *("bits_sent", "errors", "ber", "molecules_per_bit"),
}

pytestmark = no_advice
pandas_3 = pytest.mark.skipif(
    int(pd.__version__.split(".")[0]) < 3, reason="pandas reads no pickle from a later version"
)
since_0_2 = pytest.mark.parametrize("stored", RELEASES[1:], indirect=True)


@pytest.fixture(params=RELEASES)
def stored(request):
    return release.STORED / request.param


@pytest.fixture
def then(stored):
    return json.loads((stored / "surface.json").read_text())


@pytest.fixture
def computed(monkeypatch):
    """Collect the engines that have run any trials."""
    engines, perform = set(), tasks.perform

    def noted(network, work):
        engines.add(network.scenario.engine)
        return perform(network, work)

    monkeypatch.setattr(tasks, "perform", noted)
    return engines


@pytest.fixture(scope="module")
def now():
    return release.surface()


def unpickled(stored, name):
    return pickle.loads((stored / f"{name}.pickle").read_bytes())


def stored_rows(stored, name):
    return json.loads((stored / f"{name}.json").read_text(encoding="utf-8"))


def assert_holds(table, rows, rel=0):
    """Assert that the table has all that these rows have. It may have more columns."""
    cells = table.astype(object).where(table.notna(), None).to_dict("records")
    assert len(cells) == len(rows)
    for found, row in zip(cells, rows, strict=True):
        for name, value in row.items():
            near = pytest.approx(value, rel=rel, abs=0) if isinstance(value, float) else value
            assert found[name] == near, name


def breaks(old, new):
    """Return the parameters that make a call which fitted `old` fail or differ on `new`."""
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


def test_no_name_key_or_column_is_gone(then, now):
    assert set(then["names"]) <= set(now["names"])
    assert set(then["protocols"]) <= set(now["protocols"])
    assert {key: now["defaults"].get(key) for key in then["defaults"]} == then["defaults"]
    for part in ("bases", "columns"):
        for name, members in then[part].items():
            assert set(members) <= set(now[part][name]), name


def test_every_call_still_fits(then, now):
    found = {name: breaks(old, now["signatures"][name]) for name, old in then["signatures"].items()}
    assert {name: broken for name, broken in found.items() if broken} == {}


def test_every_command_line_still_fits(then, now):
    for name, old in then["commands"].items():
        new = now["commands"][name]
        assert new["arguments"][: len(old["arguments"])] == old["arguments"], name
        assert set(old["flags"]) <= set(new["flags"]), name
        assert set(new["required"]) <= set(old["required"]), name


def test_every_name_imports_and_unpickles_from_where_it_was(then):
    public = release.public()
    for name, home in then["homes"].items():
        module, attribute = home.split(":")
        # Pickle's own instruction to import a module and take a name from it.
        assert pickle.loads(f"c{module}\n{attribute}\n.".encode()) is public[name], name


@pytest.mark.parametrize("suffix", ["toml", "json", "pickle"])
def test_a_scenario_opens_whole(stored, suffix):
    path = stored / f"scenario.{suffix}"
    scenario = unpickled(stored, "scenario") if suffix == "pickle" else netsim.load(path)
    assert scenario == netsim.Scenario(**release.DIAMOND, sweep=release.SWEEP)
    assert scenario.to_dict() == stored_rows(stored, "scenario")
    points = [
        netsim.Scenario(**json.loads(row["scenario"])) for row in stored_rows(stored, "sweep")
    ]
    assert [point for _, point in scenario.points()] == points


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
@pytest.mark.parametrize("name", ["sweep", "nodes", "by_bit"])
def test_a_result_file_opens_whole(stored, name, suffix):
    assert_holds(netsim.read_results(stored / f"{name}.{suffix}"), stored_rows(stored, name))


@pandas_3
@pytest.mark.parametrize("state", ["fresh", "read"])
def test_a_pickled_result_gives_all_its_tables(stored, state):
    result = unpickled(stored, f"result_{state}")
    for name in ("summary", "nodes", "by_bit", "trace"):
        rows = stored_rows(stored, name)
        if (stored.name, state, name) == ("0.1.0", "fresh", "nodes"):
            # This table is made on reading, and the bound for a few errors has been corrected.
            rows = [{key: row[key] for key in row.keys() - {"ber_high"}} for row in rows]
        assert_holds(getattr(result, name), rows, rel=1e-9)
    assert "ber_high" in repr(result)


@pandas_3
def test_a_pickled_design_can_be_run(stored):
    design = unpickled(stored, "design")
    assert design.improved
    assert design.after.ber.item() < design.before.ber.item()
    assert design.scenario == netsim.Scenario(**json.loads(design.after.scenario.item()))
    exact = netsim.simulate(design.scenario, engine="exact").summary.ber.item()
    assert abs(exact - design.after.ber.item()) < 4 * design.after.ber_se.item()


def test_a_store_opens_whole(stored):
    store = shutil.copy(stored / "campaign.db", "s.db")
    assert_holds(netsim.read_results(store), stored_rows(stored, "campaign"))


def assert_same_counts(table, rows):
    """The analytic engine has been corrected, and so have intervals, which no store keeps."""
    rows = [row for row in rows if row["engine"] != "analytic"]
    wanted = [{name: row[name] for name in COUNTS_AND_RATES & row.keys()} for row in rows]
    assert_holds(table[table.engine != "analytic"], wanted, rel=1e-9)


def test_a_store_resumes_without_computing_anything(stored, computed):
    table = release.every_engine(shutil.copy(stored / "campaign.db", "s.db"))
    assert computed <= {"analytic"}
    assert_same_counts(table, stored_rows(stored, "campaign")[:-1])


def test_a_users_strategy_gives_the_counts_that_were_stored(stored):
    table = release.own_strategy(shutil.copy(stored / "campaign.db", "s.db"))
    rows = stored_rows(stored, "campaign")
    assert_same_counts(table, rows[-1:])
    assert_same_counts(netsim.read_results("s.db"), rows)


@since_0_2
@pytest.mark.parametrize("suffix", ["toml", "json", "pickle"])
@pytest.mark.parametrize("name", ["streams", "response", "absorbing", "options"])
def test_a_scenario_with_a_later_feature_opens_whole(stored, name, suffix):
    expected, path = release.feature(name), stored / f"{name}.{suffix}"
    scenario = unpickled(stored, name) if suffix == "pickle" else netsim.load(path)
    assert scenario == expected
    assert scenario.to_dict() == stored_rows(stored, name)
    assert scenario.replace(seed=1) == expected.replace(seed=1)


@since_0_2
@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
@pytest.mark.parametrize("name", ["samples", "features_summary"])
def test_a_result_file_with_later_features_opens_whole(stored, name, suffix):
    assert_holds(netsim.read_results(stored / f"{name}.{suffix}"), stored_rows(stored, name))


@since_0_2
@pandas_3
def test_a_pickled_result_with_streams_gives_its_samples(stored):
    result = unpickled(stored, "result_streams")
    assert_holds(result.samples, stored_rows(stored, "samples"))
    assert set(result.summary.stream) == {"east", "west"}


@since_0_2
@pytest.mark.parametrize("table", ["summary", "nodes", "by_bit"])
def test_a_store_gives_every_table(stored, table):
    store = shutil.copy(stored / "features.db", "s.db")
    assert_holds(netsim.read_results(store, table), stored_rows(stored, f"features_{table}"))


@since_0_2
@pytest.mark.parametrize("name", [*release.FEATURES, "options"])
@pytest.mark.parametrize("resumed", [True, False], ids=["resumed", "afresh"])
def test_a_later_feature_keeps_its_counts(stored, name, resumed, computed):
    store = shutil.copy(stored / "features.db", "s.db") if resumed else None
    table = release.run_feature(name, store)
    rows = stored_rows(stored, "features_summary")
    assert_same_counts(table, [row for row in rows if row["label"] == name])
    assert bool(computed) == (not resumed) or name == "options"  # which has a user's strategy
