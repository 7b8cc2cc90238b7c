"""The source is laid out as the architecture page says."""

import ast
import re
from pathlib import Path

import networkx as nx
import pytest

from netsim.scenario.channels import CHANNELS

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "netsim"
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): (
        path.read_text(encoding="utf-8")
    )
    for path in PACKAGE.rglob("*.py")
}


def section(title):
    return PAGE.split(f"\n## {title}\n")[1].split("\n## ")[0]


@pytest.fixture(scope="module")
def imports():
    """Return the graph of all imports, also those inside functions or for type checking only."""
    graph = nx.DiGraph()
    for module, source in SOURCES.items():
        for statement in ast.walk(ast.parse(source)):
            if isinstance(statement, ast.Import):
                graph.add_edges_from((module, alias.name) for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom):
                for alias in statement.names:
                    inner = f"{statement.module}.{alias.name}"
                    graph.add_edge(module, inner if inner in SOURCES else statement.module)
    return graph.subgraph(SOURCES.keys() - {"netsim", "netsim.__main__"})


def test_a_part_imports_only_from_those_above_it_on_the_page(imports):
    rows = re.findall(r"^\| (`.*?) \|", section("The parts"), re.MULTILINE)
    order = re.findall(r"`(\w+)`", " ".join(rows))
    assert {module.split(".")[1] for module in imports} == set(order)
    rank = {module: order.index(module.split(".")[1]) for module in imports}
    assert [edge for edge in imports.edges if rank[edge[1]] > rank[edge[0]]] == []


def test_no_modules_import_each_other_in_a_circle(imports):
    assert next(nx.simple_cycles(imports), None) is None


def test_the_places_where_things_are_added_exist():
    places = re.findall(r"`([\w/.]+/[\w.]*)`", section("Where to add things"))
    assert len(places) > 5
    assert [place for place in places if not (PACKAGE / place).exists()] == []


def test_the_folders_of_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert {str(folder) for folder in folders if not (PACKAGE / folder).is_dir()} == {"project"}


def test_only_the_engines_ask_for_an_engines_name():
    asking = re.compile(r"engine (==|!=|in|not in) [\"'(D]|\.engine\.(starts|ends)with")
    for module, source in SOURCES.items():
        assert not asking.search(re.sub(r"for (\w+, )?engine in .*", "", source)), module


def test_no_code_outside_a_channel_asks_which_kind_it_is():
    asking = re.compile("|".join([r"\.receiver [=!]=", *(kind.__name__ for kind in CHANNELS)]))
    outside = (module for module in SOURCES if not module.startswith("netsim.scenario"))
    assert [module for module in outside if asking.search(SOURCES[module])] == []
