"""The store reuses the work of a user's strategy only while that gives the same counts."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import pandas as pd
import pytest
import release
from cases import LINK

import netsim

CHANGED = "no longer gives the counts in the store"


class Margin(netsim.Strategy):
    def __init__(self, node):
        super().__init__(node)
        self.margin = float(Path("margin").read_text())

    def decide(self, bit, counts, threshold):
        return counts[0] >= threshold + self.margin


@pytest.fixture(autouse=True)
def _margin(_clean_slate):
    Path("margin").write_text("0")


def run(strategy, **keys):
    usual = {"protocol": strategy, "store": "s.db", "jobs": 1, "trials": 1000, "bits": 10}
    return netsim.sweep(LINK, **usual | keys)


def at(level):
    class Level(netsim.Strategy):
        def __init__(self, node):
            super().__init__(node)

        def threshold(self, bit):
            return level

    return Level


def with_attribute(level):
    return type("Level", (at(0),), {"level": level, "threshold": lambda self, bit: self.level})


@pytest.mark.parametrize("threshold", [12, "optimal"])
def test_an_unchanged_strategy_runs_only_its_batch_with_the_most_errors(threshold, computed):
    first = run(Margin, threshold=threshold)
    computed.clear()
    pd.testing.assert_frame_equal(run(Margin, threshold=threshold), first)
    assert computed == [500]  # of the batches of 250, 250 and 500 trials


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"threshold": [11, 12]}, {"threshold": "optimal"}])
def test_a_changed_file_is_noticed_and_its_tuning_is_done_again(keys, computed):
    before = run(Margin, **keys)
    Path("margin").write_text("3")
    with pytest.warns(netsim.ModelWarning, match=f"Margin {CHANGED}") as said:
        after = run(Margin, **keys)
    assert len(said) == 1
    pd.testing.assert_frame_equal(after, run(Margin, **keys, store=None))
    pd.testing.assert_frame_equal(after, netsim.read_results("s.db"))
    assert not after.equals(before)
    computed.clear()
    pd.testing.assert_frame_equal(run(Margin, **keys), after)
    assert computed == [500] * len(after)


def test_batches_from_before_a_change_are_never_mixed_with_later_ones():
    run(Margin, trials=2000)
    Path("margin").write_text("3")
    with pytest.warns(netsim.ModelWarning, match=CHANGED):
        run(Margin, trials=250)
    with ThreadPoolExecutor(2) as threads:
        resumed = run(Margin, trials=2000, jobs=None, executor=threads)
    pd.testing.assert_frame_equal(resumed, run(Margin, trials=2000, store=None))


def test_a_quick_traced_run_keeps_the_rows_of_a_longer_one():
    longer = run(Margin)
    netsim.simulate(LINK, protocol=Margin, bits=10, trials=10, trace=True, store="s.db")
    pd.testing.assert_frame_equal(netsim.read_results("s.db"), longer)


@pytest.mark.slow
@pytest.mark.parametrize(
    "template",
    [
        "class Mine(netsim.Strategy):\n def threshold(self, bit): return {}",
        "LEVEL = {}\nclass Mine(netsim.Strategy):\n def threshold(self, bit): return LEVEL",
        "class Mine(netsim.Strategy):\n level = {}\n def threshold(self, bit): return self.level",
        "def f(x={}): return x\nclass Mine(netsim.Strategy):\n def threshold(s, bit): return f()",
    ],
    ids=["code", "global", "attribute", "helper"],
)
def test_an_edit_drops_the_rows_of_the_old_code(template, monkeypatch):
    def edited(level):
        monkeypatch.setitem(sys.modules, "mine", module := ModuleType("mine"))
        exec("import netsim\n" + template.format(level), vars(module))
        return module.Mine

    run(edited(12), seed=[1, 2])
    changed = run(edited(30), seed=[1])
    assert changed.ber.item() > 0.4
    pd.testing.assert_frame_equal(netsim.read_results("s.db"), changed)


def test_a_strategy_that_holds_something_unreadable_resumes(computed):
    class Mine(netsim.Strategy):
        source = (level for level in range(3))

    run(Mine)
    computed.clear()
    run(Mine)
    assert computed == [500]


def test_rows_of_an_older_release_stay_when_another_point_is_run():
    shutil.copy(release.STORED / "0.2.0" / "campaign.db", "s.db")
    before = len(netsim.read_results("s.db"))
    run(release.Wary)
    assert len(netsim.read_results("s.db")) == before + 1


@pytest.mark.parametrize("factory", [at, with_attribute])
def test_classes_of_one_name_from_a_factory_keep_their_rows_across_runs(factory):
    errors = [run(factory(level)).errors.item() for level in (10, 12, 10)]
    with pytest.warns(netsim.ModelWarning, match="several strategies that are named Level"):
        assert netsim.read_results("s.db").errors.tolist() == errors[1:]


def test_classes_from_a_factory_are_told_apart_by_labels_or_names():
    with pytest.raises(netsim.InputError, match="two strategies have one name"):
        run([at(10), at(12)])
    rows = run("FD", cases=[{"label": level, "protocol": at(level)} for level in (10, 12)])
    pd.testing.assert_frame_equal(netsim.read_results("s.db"), rows)
    for level in (14, 16):
        netsim.register(f"level {level}", at(level))
        run(f"level {level}")
    assert len(netsim.read_results("s.db")) == 4
