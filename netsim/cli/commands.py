"""The commands and their options. Each imports its work late, so that --help stays quick."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from netsim.version import __version__

app = typer.Typer(
    help="Simulate multi-hop molecular communication networks. Start with: netsim run two_hop",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[
    str, Argument(metavar="SCENARIO", help="A .toml or .json file, or a bundled scenario's name.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a key; a [list] sweeps it, none unsets it."),
]
Jobs = Annotated[
    int | None,
    Option(metavar="N", help="Local processes. By default all cores, if that is faster."),
]


def _file(help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = Option(metavar="FILE", help=help)
    return option


def _version(wanted: bool) -> None:
    if wanted:
        print(f"netsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Source,
    settings: Settings = None,
    out: Annotated[Path | None, _file("Write the results as .csv, .json or .parquet.")] = None,
    table: Annotated[
        str, Option(metavar="NAME", help="The table for --out: summary, nodes or by_bit.")
    ] = "summary",
    trace: Annotated[Path | None, _file("Write every count and decision to a file.")] = None,
    trace_trials: Annotated[
        int, Option(metavar="N", min=1, help="The number of trials to trace.")
    ] = 100,
    plot: Annotated[Path | None, _file("Draw a sweep's curves, or one point's trace.")] = None,
    jobs: Jobs = None,
    store: Annotated[Path | None, _file("Keep finished work here, and resume from it.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Run a scenario or its sweep, and show the error rates."""
    from netsim.cli import actions

    outputs = actions.Outputs(out, trace, plot, store)
    raise typer.Exit(
        actions.run(scenario, settings or [], outputs, table, trace_trials, jobs, scheduler)
    )


@app.command()
def solve(
    scenario: Source,
    key: Annotated[str, Argument(help="The numeric key to solve for, such as molecules.")],
    ber: Annotated[str, Option(metavar="RATE", help="The bit error rate to reach.")],
    between: Annotated[tuple[str, str], Option(metavar="LOW HIGH", help="The range to search.")],
    settings: Settings = None,
    out: Annotated[Path | None, _file("Write the results as .csv, .json or .parquet.")] = None,
    plot: Annotated[Path | None, _file("Draw the answers of a sweep.")] = None,
    jobs: Jobs = None,
    store: Annotated[Path | None, _file("Keep finished work here, and resume from it.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Find the value of a key at which the error rate reaches a target."""
    from netsim.cli import actions

    outputs = actions.Outputs(out, None, plot, store)
    raise typer.Exit(
        actions.solve(scenario, settings or [], key, ber, between, outputs, jobs, scheduler)
    )


@app.command()
def examples(name: Annotated[str | None, Argument(help="The scenario to print.")] = None) -> None:
    """List the bundled scenarios, or print one."""
    from netsim.scenario.files import examples

    if name is not None:
        print(examples.path_of(name).read_text(encoding="utf-8"), end="")
        return
    paths = examples.paths()
    for stem, path in paths.items():
        headline = path.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
        print(f"{stem:{max(map(len, paths))}}  {headline}")


@app.command()
def check(
    scenario: Source,
    settings: Settings = None,
    plot: Annotated[Path | None, _file("Draw the network, its types and its schedule.")] = None,
) -> None:
    """Validate a scenario, and show its link budget."""
    from netsim.cli import actions

    actions.check(scenario, settings or [], plot)


@app.command()
def response(
    scenario: Source,
    settings: Settings = None,
    out: Annotated[Path | None, _file("Write the curves as .csv, .json or .parquet.")] = None,
    plot: Annotated[Path | None, _file("Draw the curves, with the samples and intervals.")] = None,
) -> None:
    """Show what each receiver sees of one release."""
    from netsim.cli import actions

    actions.response(scenario, settings or [], out, plot)


@app.command()
def plot(
    results: Annotated[list[Path], Argument(help="Result files or stores.")],
    x: Annotated[str | None, Option("--x", "-x", metavar="COLUMN", help="The x axis.")] = None,
    y: Annotated[
        str | None,
        Option("--y", "-y", metavar="COLUMN", help="A result, or a swept setting for a heat map."),
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A curve for each value of this column.")
    ] = None,
    out: Annotated[Path | None, _file("The figure. By default the results' name as .png.")] = None,
) -> None:
    """Draw saved results as curves, or as a heat map over two settings."""
    from netsim.cli import actions

    actions.plot(results, x, y, by or [], out)


@app.command()
def optimize(
    scenario: Source,
    out: Annotated[Path, _file("Write the design here, as .toml or .json.")],
    vary: Annotated[
        str, Option(metavar="WHAT,…", help="What may change.")
    ] = "thresholds,molecules,positions",
    settings: Settings = None,
    effort: Annotated[
        str | None, Option(metavar="TRIALS", help="The most trials to search with. By default 1e6.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Replace the scenario's seed.")] = None,
    jobs: Jobs = None,
) -> None:
    """Search for better thresholds, molecules and positions."""
    from netsim.cli import actions

    seeded = [] if seed is None else [f"seed={seed}"]
    actions.optimize(scenario, [*(settings or []), *seeded], out, vary, effort, jobs)
