"""The manual's examples run, and its reference is true."""

import inspect
import re
import shlex
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path

import pytest
import release
import typer
from cases import LINK, TWO_HOPS

import netsim
from netsim.cli import main
from netsim.cli.commands import app
from netsim.scenario.keys import DEFAULTS, KEYS

ROOT = Path(__file__).parents[2]
PAGES = {p.name: p for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in PAGES if re.search("```py|\nnetsim ", TEXTS[n])])
@pytest.mark.filterwarnings("error::netsim.ModelWarning")
def test_examples_run(name, monkeypatch, capsys):
    scope = {"__name__": "example"}
    for language, code in BLOCK.findall(TEXTS[name]):
        if language == "python":
            announced = re.search("# netsim warns: (.*)", code)
            with pytest.warns(match=announced[1]) if announced else nullcontext():
                exec(compile(code, name, "exec"), scope)
        elif language == "toml":
            assert tomllib.loads(code)
            if file := re.match(r"# (\w+\.toml)\n", code):
                Path(file[1]).write_text(code, encoding="utf-8")
        elif "--scheduler" not in code:  # a cluster has a test of its own
            for command in re.findall("^netsim .*", code, re.MULTILINE):
                monkeypatch.setattr(sys, "argv", shlex.split(command))
                with pytest.raises(SystemExit) as ended:
                    main()
                assert ended.value.code == 0, command
                assert "warning" not in capsys.readouterr().err, command


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[name]):
        target = PAGES[name].parent / (file or name)
        assert target.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", TEXTS[target.name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    assert set(re.findall(r"docs/(\w+\.md)", TEXTS["README.md"])) == PAGES.keys() - {"README.md"}


def table(title):
    """The cells of the rows under a heading of the reference."""
    section = TEXTS["reference.md"].split(f"\n## {title}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\|( `.*)\|$", section, re.MULTILINE)
    return [[cell.strip() for cell in row.split("|")] for row in rows]


def quoted(cell):
    return re.findall("`(.*?)`", cell)


def names(title):
    return {name for first, *_ in table(title) for name in quoted(first)}


def test_every_key_is_listed_as_it_is_declared():
    fields = netsim.Scenario.model_fields
    assert names("Scenario keys") == fields.keys() | KEYS.keys()
    for first, default, per, meaning in table("Scenario keys"):
        (key,) = quoted(first)
        if key in KEYS:
            assert per == (KEYS[key].per or "") + " only" * (key not in fields)
            assert re.sub(r"\[(.*?)\]\(.*?\)", r"\1", meaning) == KEYS[key].meaning
        if quoted(default):
            assert LINK.replace({key: quoted(default)[0]}) == LINK.replace({key: DEFAULTS[key]})
        else:
            assert not DEFAULTS[key]


def test_every_column_is_listed():
    result = netsim.simulate(TWO_HOPS, trials=1, trace=True)
    many_valued = {"edges", "position", "emits", "flow", "nodes", "molecule_types", "sweep"}
    many_valued |= {"options", "outlet", "start", "streams", "assumed", "x", "y", "z", "share"}
    many_valued |= {"duct", "walls"}
    assert set(result.summary) == names("Result rows") | names("Scenario keys") - many_valued
    for name in ("nodes", "by_bit", "trace", "samples"):
        assert set(getattr(result, name)) == names(f"`result.{name}`")
    assert set(netsim.link_budget(TWO_HOPS)) == names("`link_budget`")
    assert set(netsim.impulse_response(TWO_HOPS)) == names("`impulse_response`")


def test_every_command_option_and_public_name_is_listed():
    assert names("Python") == set(netsim.__all__)
    assert all(hasattr(netsim, name) for name in netsim.__all__)
    assert {quoted(name)[0]: quoted(options) for name, options in table("Commands")} == {
        name: [option for p in command.params for option in p.opts if option.startswith("--")]
        for name, command in typer.main.get_command(app).commands.items()
    }


@pytest.mark.parametrize("name", release.public())
def test_help_is_enough(name):
    thing = release.public()[name]
    if inspect.isfunction(thing) or inspect.isclass(thing):
        assert ">>> " in thing.__doc__
    if inspect.isfunction(thing):
        signature, text = inspect.signature(thing), inspect.getdoc(thing)
        listed = re.findall(r"^([*\w, ]+)(?: :|$)", text.partition("Parameters")[2], re.MULTILINE)
        assert set(signature.parameters) <= set(re.findall(r"\w+", " ".join(listed)))
        assert ("Returns" in text) == (signature.return_annotation not in (None, "None"))
