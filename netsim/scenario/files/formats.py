"""Scenario keys as TOML or JSON text."""

import json
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from netsim.common import files
from netsim.errors import InputError, brief
from netsim.scenario import limits
from netsim.signalling import registry

SUFFIXES = (".toml", ".json")

# What web pages and word processors put in place of plain spaces.
_ODD_SPACES = re.compile("[\u00a0\u2009\u202f]")
# What a line that fails to parse most likely means, in order of precedence.
_HINTS = (
    (r"^```", "remove the ``` lines around the text"),
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"[=:]\s*[+-]?\d+,\d", "a comma is ambiguous; write decimals with a point, thousands bare"),
    (r"[=:]\s*[+-]?\.\d|=\s*[+-]?(0\d|\d+\.\s*$)", "write numbers like 0.5, and bits in quotes"),
    (r"^\s*[\w.]+\s*:", "write key = value"),
    (r"=\s*[^\s\"'\[{]*\s*[^\W\d_]", 'text and units need quotes, like "250 nm"'),
)
_JSON_HINTS = (
    *_HINTS[:4],
    (r"^(//|/\*|#)", "JSON has no comments; remove it, or use a .toml file"),
)


def read(path: files.AnyPath) -> dict[str, Any]:
    """Return the keys in a scenario file, which is JSON if its name or its first brace says so."""
    text = files.read_text(path, limits.FILE_BYTES)
    text = _ODD_SPACES.sub(" ", text)
    start = text.lstrip()[:1]
    is_json = start == "{" or (bool(start) and Path(path).suffix.lower() == ".json")
    try:
        keys = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {_syntax_error(str(error), text, is_json)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(keys, dict) or not keys:
        raise InputError(f"{path} has no scenario keys; `netsim examples` lists some to start from")
    return dict(_anchored(keys, Path(path).expanduser().parent))


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Return the keys with every response file, swept or not, resolved from the given folder."""
    key = key.removeprefix("assumed.")
    if isinstance(value, dict):
        inside = "response." if key == "response" else ""
        return {
            k: item if k == "options" else _anchored(item, folder, inside + k)
            for k, item in value.items()
        }
    if isinstance(value, list) and key in ("cases", "response", "response.file"):
        return [_anchored(item, folder, key) for item in value]
    if (
        isinstance(value, str)
        and key in ("response", "response.file")
        and value not in ("none", "truth")
    ):
        return str(folder / Path(value).expanduser())
    return value


def dumps(keys: dict[str, Any], suffix: str) -> str:
    """Return the keys as the text of a file with this suffix."""
    named = with_names(keys)
    if suffix == ".json":
        text = json.dumps(named, indent=2, ensure_ascii=False) + "\n"
    else:
        text = tomli_w.dumps(named)
    # Unusual spaces in a name are escaped, since `read` would turn them into plain ones.
    return _ODD_SPACES.sub(lambda space: f"\\u{ord(space[0]):04x}", text)


def parse_value(text: str, is_free: bool = False) -> Any:
    """Parse the value in `--set key=value` as a TOML list, table or quoted string, or as text.

    `is_free` is for a strategy's option, which has no declared kind. Its value becomes a number or
    a Boolean if it can be read as one.
    """
    text = text.strip()
    if is_free:
        with suppress(ValueError):
            return json.loads(text.casefold() if text.isalpha() else text)
    if not text.startswith(("[", "{", '"', "'")):
        return None if text.casefold() == "none" else text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        raise InputError(
            f"{brief(text)} is not a TOML value; quote the text in it, like '[\"1 um\", 0, 0]'"
        ) from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{brief(key)} is given twice; keep one")
        table[key] = value
    return table


def _syntax_error(message: str, text: str, is_json: bool) -> str:
    """Turn a parser's message into one that quotes the line and gives the likeliest remedy."""
    lines = text.rstrip().split("\n")
    found = re.search(r"line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    cause = re.sub(r"( \(at |: line ).*", "", message)
    hints = _JSON_HINTS if is_json else _HINTS
    remedy = next((hint for pattern, hint in hints if re.search(pattern, line)), None)
    if re.search("overwrite|twice|Duplicate", cause):
        remedy = "this key is given twice; keep one"
    if is_json and re.search(r",\s*[\]}]", "".join(lines[max(number - 2, 0) : number + 1])):
        remedy = remedy or "remove the comma before the closing bracket"
    remedy = remedy or f"not valid {'JSON' if is_json else 'TOML'} ({cause})"
    return f"line {number}, {brief(line, 80)}: {remedy}"


def with_names(value: Any) -> Any:
    """Return the keys with strategy classes replaced by their names, as a file cannot hold code."""
    if isinstance(value, dict):
        return {key: with_names(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_names(item) for item in value]
    if not callable(value):
        return value
    if not isinstance(value, type):
        raise InputError("a response that is a function cannot be saved; keep it in your script")
    if name := registry.name_of(value):
        return name
    raise InputError(f"protocol = {value.__name__} has no name to save; call netsim.register first")
