"""The work behind each command.

A command checks every path first, then runs, then writes its files, and prints last. A bad path
therefore wastes no run, and a failure to print loses no file.
"""

import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

import netsim
from netsim.campaign import plan
from netsim.campaign.workers import open_workers
from netsim.cli import assumed, screen
from netsim.cli.outlets import written
from netsim.common import files
from netsim.engines import engine_named, network_of
from netsim.engines.base import Counting
from netsim.errors import InputError, brief, listed
from netsim.results import formats, pulses, tables
from netsim.results.budget import budget_table
from netsim.scenario import sweeps
from netsim.scenario.files import examples
from netsim.scenario.files import formats as scenario_formats
from netsim.scenario.scenario import Scenario, load_changed
from netsim.studies.run import run_sweep
from netsim.studies.solving.problem import checked_range

_INTERRUPTED = 130  # the exit code that shells use for Ctrl-C


class Outputs(NamedTuple):
    """The files that a command was asked to write."""

    out: Path | None
    trace: Path | None
    plot: Path | None
    store: Path | None


def run(
    source: str,
    settings: list[str],
    outputs: Outputs,
    table: str,
    trace_trials: int,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Run a scenario or its sweep, and return the exit code."""
    scenario = _scenario(source, settings)
    table = tables.named(table)
    _check_outputs(source, outputs)
    options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "store": outputs.store}
    try:
        if scenario.sweep:
            return _run_sweep(scenario, outputs, table, options)
        return _run_point(scenario, outputs, table, trace_trials, options)
    except netsim.Interrupted as interruption:
        return _interrupted(interruption, outputs)


def solve(
    source: str,
    settings: list[str],
    key: str,
    ber: Any,
    between: tuple[str, str],
    outputs: Outputs,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Solve a scenario or each point of its sweep for a key, and return the exit code."""
    # The file itself may lack the key.
    low, _ = checked_range(key, between)
    scenario = _scenario(source, [*settings, f"{key}={low}"])
    _check_outputs(source, outputs)
    if outputs.plot and not scenario.sweep:
        raise InputError("--plot draws the answers of a sweep; add one, like --set relays=[0,1,2]")
    options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "store": outputs.store}
    try:
        rows = netsim.solve(scenario, key, ber=ber, between=between, **options)
    except netsim.Interrupted as interruption:
        return _interrupted(interruption, outputs)
    try:
        whole = not outputs.out or _saved(rows, outputs.out)
        if outputs.plot and rows[key].notna().any():
            whole &= _drawn(netsim.plot(rows, y=key), outputs.plot)
    finally:
        screen.solved(rows, key)
    return int(not whole or rows.error.notna().any())


def _interrupted(interruption: "netsim.Interrupted", outputs: Outputs) -> int:
    """Show what was finished before Ctrl-C, say how to resume, and return the exit code."""
    if not interruption.results.empty:
        screen.results(interruption.results)
    kept = f"Finished work is in {outputs.store}; run the same command again to resume."
    _say(f"{interruption}. {kept if outputs.store else 'To resume a run, give it --store FILE.'}")
    return _INTERRUPTED


def check(source: str, settings: list[str], figure: Path | None) -> None:
    """Validate every point of a scenario, and show the link budget of the first."""
    scenario = _scenario(source, settings)
    if figure:
        _canvas().check_writable(figure)
    (network, swept), *others = plan.checked(scenario)
    drawn = not figure or _drawn(netsim.plot_network(network.given), figure)
    if swept:
        print(f"All {len(others) + 1:,} points are valid. This is {sweeps.describe(swept)}.\n")
    screen.budget(network, budget_table(network))
    assumed.show(network)
    if not drawn:
        sys.exit(1)


def response(source: str, settings: list[str], out: Path | None, figure: Path | None) -> None:
    """Show the impulse response of a scenario's first point."""
    scenario = _scenario(source, settings)
    _check_outputs(source, Outputs(out, None, figure, None))
    swept, point = next(scenario.points())
    network = plan.checked_point(point)
    all_written = not out or _saved(pulses.response_table(network), out)
    if figure:
        from netsim.plots.response import draw_response  # Matplotlib is slow to import

        all_written &= _drawn(draw_response(network), figure)
    if swept:
        print(f"This is {sweeps.describe(swept)}.\n")
    screen.response(network)
    if not all_written:
        sys.exit(1)


def plot(
    paths: list[Path], x: str | None, y: str | None, by: list[str], figure: Path | None
) -> None:
    """Draw saved results in one figure, which is a heat map if `y` is a swept setting."""
    rows = pd.concat([netsim.read_results(path) for path in paths], ignore_index=True)
    figure = figure or paths[0].with_suffix(".png")
    _check_distinct(paths, [figure])
    _canvas().check_writable(figure)
    columns = [name.strip() for names in by for name in names.split(",")]
    from netsim.plots.grouping import is_swept  # Matplotlib is slow to import

    is_map = y is not None and is_swept(rows, y)
    if is_map and columns:
        raise InputError(f"{y} is swept, so this is a heat map, which has no curves; remove --by")
    ax = netsim.plot_map(rows, x, y) if is_map else netsim.plot(rows, x, columns, y=y)
    if not _drawn(ax, figure):
        sys.exit(1)
    _say(f"wrote {figure}")


def optimize(
    source: str, settings: list[str], out: Path, vary: str, effort: str | None, jobs: int | None
) -> None:
    """Search for a better design, save it as a scenario, and show what changed."""
    scenario = _scenario(source, settings)
    _check_distinct([examples.located(source)], [out])
    files.suffix(out, scenario_formats.SUFFIXES)
    files.check_writable(out)
    limit: dict[str, Any] = {} if effort is None else {"effort": effort}
    design = netsim.optimize(scenario, vary, jobs=jobs, **limit)
    saved = written(out, design.scenario.save)
    screen.design(design)
    if not saved:
        sys.exit(1)
    _say(f"wrote {out}" if design.improved else f"wrote the given design to {out}")


def _run_sweep(scenario: Scenario, outputs: Outputs, table: str, options: dict[str, Any]) -> int:
    if outputs.trace:
        raise InputError(
            f"--trace is for one point, and this scenario sweeps {listed(scenario.sweep)}; "
            "fix those with --set"
        )
    opening = open_workers(options["jobs"], None, options["scheduler"])
    done = run_sweep(scenario, opening, outputs.store, True, table)
    results = tables.joined(done, "summary")
    try:
        all_written = not outputs.out or _saved(tables.joined(done, table), outputs.out)
        if outputs.plot and results.ber.notna().any():
            all_written &= _drawn(netsim.plot(results), outputs.plot)
    finally:
        screen.results(results)
    return int(not all_written or results.error.notna().any())


def _run_point(
    scenario: Scenario, outputs: Outputs, table: str, trace_trials: int, options: dict[str, Any]
) -> int:
    simulated = isinstance(engine_named(scenario.engine), Counting)
    traced = trace_trials if outputs.trace else int(bool(outputs.plot and simulated))
    result = netsim.simulate(scenario, trace=traced, **options)
    try:
        all_written = not outputs.out or _saved(getattr(result, table), outputs.out)
        if outputs.trace:
            all_written &= _saved(result.trace, outputs.trace)
        if outputs.plot and simulated:
            all_written &= _drawn(netsim.plot_trace(result.trace)[0], outputs.plot)
        elif outputs.plot:
            all_written &= _drawn(netsim.plot(result.by_bit, "bit"), outputs.plot)
    finally:
        screen.point(network_of(scenario), result)
    if outputs.trace and trace_trials < result.summary.trials[0]:
        _say(f"traced the first {trace_trials:,} trials; --trace-trials takes more")
    return int(not all_written)


def _saved(table: pd.DataFrame, path: Path) -> bool:
    return written(path, partial(netsim.write_results, table))


def _drawn(axes: object, path: Path) -> bool:
    return written(path, partial(_canvas().save, axes))


def _scenario(source: str, settings: list[str]) -> Scenario:
    """Load a scenario, with the changes that were given as `--set KEY=VALUE`."""
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set {brief(setting)}: write KEY=VALUE, like --set relays=2")
        parsed = scenario_formats.parse_value(value, "options." in key)
        is_assumed_away = parsed is None and key.strip().startswith("assumed.")
        changes[key.strip()] = "none" if is_assumed_away else parsed
    return load_changed(source, changes)


def _check_outputs(source: str, outputs: Outputs) -> None:
    _check_distinct([examples.located(source)], list(outputs))
    for path in filter(None, (outputs.out, outputs.trace)):
        formats.check_writable(path)
    if outputs.plot:
        _canvas().check_writable(outputs.plot)


def _check_distinct(inputs: list[Path], outputs: list[Path | None]) -> None:
    """Refuse an output that would overwrite an input or another output."""
    taken = {path.expanduser().resolve() for path in inputs}
    for path in filter(None, outputs):
        if (target := path.expanduser().resolve()) in taken:
            raise InputError(f"{path} is named twice and would be overwritten; use another name")
        taken.add(target)


def _canvas() -> ModuleType:
    """Import the plotting code, which is slow, and select a backend that needs no display."""
    import matplotlib

    matplotlib.use("Agg")
    from netsim.plots import canvas

    return canvas


def _say(message: str) -> None:
    print(message, file=sys.stderr)
