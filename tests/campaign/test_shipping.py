"""Workers run exactly the caller's strategy, or else the caller runs it and gives a warning."""

import importlib
import multiprocessing
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from cases import LINK
from held import HELD, defined

import netsim
from netsim.campaign import tasks

RULES = """
import os, netsim, helper
EXTRA = 0
class Wary(netsim.Strategy):
    extra = 0
    def threshold(self, bit):
        return 12 + self.extra + EXTRA + helper.extra() + float(os.environ.get("EXTRA", 0))
class Late(netsim.Strategy):
    def threshold(self, bit):
        import helper
        return 12 + helper.extra()
class Failing(netsim.Strategy):
    def threshold(self, bit):
        return {}["level"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder := tmp_path_factory.mktemp("modules"))
        patch.setattr(sys, "dont_write_bytecode", True)
        yield folder


@pytest.fixture
def rules(folder):
    (folder / "rules.py").write_text(RULES)
    (folder / "helper.py").write_text("LEVELS = [0]\ndef extra(): return LEVELS[0]")
    importlib.invalidate_caches()
    yield importlib.import_module("rules")
    del sys.modules["rules"], sys.modules["helper"]


@pytest.fixture(scope="module")
def pool(folder):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(int).result()
        yield pool


def errors(strategy, **options):
    return netsim.simulate(LINK, protocol=strategy, trials=300, **options).summary.errors[0]


CHANGES = {
    "attribute": lambda rules: setattr(rules.Wary, "extra", 8),
    "global": lambda rules: setattr(rules, "EXTRA", 8),
    "helper's value": lambda rules: rules.helper.LEVELS.insert(0, 8),
    "helper's function": lambda rules: setattr(rules.helper, "extra", lambda: 8),
    "method": lambda rules: setattr(rules.Wary, "threshold", lambda self, bit: 20),
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_workers_have_what_the_script_has_changed(rules, pool, change):
    before = errors(rules.Wary, executor=pool)
    CHANGES[change](rules)
    assert errors(rules.Wary, executor=pool) == errors(rules.Wary) > 2 * before


@pytest.mark.slow
def test_new_processes_ignore_an_edit_since_the_import(rules):
    Path(rules.__file__).write_text(RULES.replace("12 +", "20.0 +"))
    assert errors(rules.Wary, jobs=2) == errors(rules.Wary)


@pytest.mark.slow
def test_a_cluster_has_what_the_script_has_changed(rules):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", silence_logs=60, **options) as cluster:
        for rules.EXTRA in (0, 8):
            assert errors(rules.Wary, scheduler=cluster.scheduler_address) == errors(rules.Wary)
        with pytest.raises(netsim.SimulationError) as raised:
            errors(rules.Failing, scheduler=cluster.scheduler_address)
        assert isinstance(raised.value.__cause__, KeyError)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in HELD if kind not in ("lock", "cached")])
def test_a_strategy_defined_in_a_script_runs_on_workers(kind, pool, monkeypatch):
    expected = errors(defined("number"))
    monkeypatch.setattr(tasks, "perform", None)
    assert errors(defined(kind), executor=pool) == expected


def test_threads_leave_the_class_tied_to_its_globals():
    exec(
        RULES.replace(", helper", "").replace("helper.extra()", "0"), scope := {"__name__": "mine"}
    )
    with ThreadPoolExecutor(1) as threads:
        before = errors(scope["Wary"], executor=threads)
    scope["EXTRA"] = 8
    assert errors(scope["Wary"]) > 2 * before


def assert_runs_in_the_caller(strategy, pool, reason):
    with pytest.warns(netsim.ModelWarning, match=f"in this process alone.*{reason}") as said:
        assert errors(strategy, executor=pool) == errors(strategy)
    assert len(said) == 1


def test_a_strategy_that_imports_a_changed_module_runs_in_the_caller(rules, pool):
    rules.helper.LEVELS[0] = 8
    assert_runs_in_the_caller(rules.Late, pool, "other code or values")


def test_a_strategy_that_reads_a_variable_which_workers_lack_runs_in_the_caller(
    rules, pool, monkeypatch
):
    monkeypatch.setenv("EXTRA", "8")
    assert_runs_in_the_caller(rules.Wary, pool, "answers differently")


def test_a_strategy_that_cannot_be_pickled_runs_in_the_caller(pool):
    class Locked(netsim.Strategy):
        lock = threading.Lock()

    assert_runs_in_the_caller(Locked, pool, "cannot be sent")


def test_an_error_on_a_worker_keeps_its_cause(rules, pool):
    with pytest.raises(netsim.SimulationError, match="raised KeyError") as raised:
        errors(rules.Failing, executor=pool)
    cause = raised.value.__cause__
    assert (type(cause), cause.args) == (KeyError, ("level",))
    assert "rules.py" in cause.__notes__[0]
