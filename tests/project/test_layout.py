import configparser
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "netsim"


def test_imports_point_one_way_as_the_architecture_page_says():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)))
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        source = path.read_text(encoding="utf-8")
        if not (part.startswith("__") or source.startswith('"""Moved:')):
            imported = re.findall(r"(?m)^ *from netsim\.(\w+)", source)
            imported += ", ".join(re.findall(r"(?m)^ *from netsim import (.*)", source)).split(", ")
            assert set(filter(None, imported)) <= set(order[: order.index(part) + 1]), path


def test_the_wheel_has_every_package():
    (setup := configparser.ConfigParser()).read(ROOT / "setup.cfg")
    found = {".".join(p.parent.relative_to(ROOT).parts) for p in PACKAGE.rglob("__init__.py")}
    assert set(setup["options"]["packages"].split()) == found | {"netsim.bundled"}


def test_only_the_engines_ask_for_an_engines_name():
    asking = re.compile(r"engine (==|!=|in|not in) [\"'(D]|\.engine\.(starts|ends)with")
    for path in PACKAGE.rglob("*.py"):
        code = re.sub(r"for (\w+, )?engine in .*", "", path.read_text(encoding="utf-8"))
        assert not asking.search(code), path
