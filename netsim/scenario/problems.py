"""Messages for invalid keys, each of which names the key, its value and a remedy."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from netsim.errors import InputError, brief, nearest, suggestion
from netsim.scenario.keys import KEYS, SUBTABLES, Keys, RoleKeys


def explained(error: ValidationError) -> InputError:
    """Turn pydantic's validation error into an `InputError` with one line for each problem."""
    lines = [_line(problem) for problem in error.errors()]
    more = [f"… and {len(lines) - 5} more"] if len(lines) > 5 else []
    return InputError("\n".join(lines[:5] + more))


def _line(problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"]]
    if problem["type"] == "extra_forbidden":
        cause = _unknown(path)
    elif problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
        if isinstance(problem["input"], list | range) and cause.startswith("expected a "):
            cause += "; several values go under [sweep], or to netsim.sweep"
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"expected a table of keys, like [{'.'.join(path)}]"
    else:
        cause = problem["msg"]
    key = ".".join(part if part.isprintable() else repr(part) for part in path)
    return f"{key} = {brief(problem['input'])}: {cause}"


def _unknown(path: list[str]) -> str:
    """Return the cause and the remedy for a key that is unknown, or stands in the wrong table."""
    key = path[-1]
    if key in KEYS and (len(path) == 1 or KEYS[key].per == "stream"):
        return f"this key belongs to a {KEYS[key].per}; put it under [{KEYS[key].per}s.NAME]"
    if len(path) == 1:
        return f"unknown key; {suggestion(key, Keys.model_fields)}"
    known = (RoleKeys if len(path) > 3 else SUBTABLES[path[0]]).model_fields
    if path[0] == "streams" and key in KEYS and KEYS[key].of_site:
        return "a node has one value of this for all its streams; put it under [nodes.NAME]"
    if key in Keys.model_fields and nearest(key, known, cutoff=0.9) is None:
        return "this key is for the whole scenario; move it above the first [table]"
    return f"unknown key; {suggestion(key, known)}"
