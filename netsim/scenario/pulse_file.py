"""A measured pulse, from a file of times and values."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from statistics import mean

from netsim import delimited, files
from netsim.delimited import Line
from netsim.errors import InputError, brief, listed
from netsim.scenario import lab_table, unit_names
from netsim.scenario.lab_table import Table

FILE_BYTES = 20_000_000
ROWS = 50_000  # so that a saved scenario, which holds the numbers, is within its own limit

Column = str | int | None
Pulse = tuple[tuple[float, ...], tuple[float, ...]]  # times and values

_TIME = re.compile(
    r"(?<![a-z])(time(stamp)?s?|t(?![a-z])|elapsed|zeit|temps|tiempo|tempo|tijd)|время|时间|時間"
)
# Words that may stand beside "time" without being its unit.
_FILLER = re.compile(r"\b(in|stamp|rel|relative|point|sample|(since|after|from) \w+)\b")
_COUNTER = re.compile(r"|#|i|n|id|idx|index|no\.?|nr\.?|row|sample|frame|point|step|unnamed: 0")
_UNIT = re.compile(r"(.*?)\s*(?:[(\[{](.*)[)\]}]|/(.*))")


def read_pulse(path: files.AnyPath, time: Column = None, value: Column = None) -> Pulse:
    """Times in seconds, strictly increasing, and the mean of the values at each.

    `time` and `value` name the columns: as in the header, with or without the unit, or by their
    numbers from 1. Times without a unit are in seconds.
    """
    origin = str(path)
    table = lab_table.read(files.read_text(path, FILE_BYTES), origin, ROWS, _is_time)
    columns = _columns(table, time, value, origin)
    size = _time_unit(table, columns[0], origin)
    # In decimal arithmetic, so that 0.4 ms is the very float that 0.0004 is.
    rows = [
        (float(Decimal(repr(when)) * size.numerator / size.denominator), level)
        for when, level in _numbers(table, columns, origin)
    ]
    times, levels = merged(rows, origin)
    whole = all(cell.isdigit() for row in table.rows for cell in row.cells)
    if whole and table.delimiter == "," and not table.names and 2 * len(times) < len(rows):
        raise InputError(
            f"{origin} looks like one column with decimal commas; add a column of times, "
            "or if it has two, the header 'time,value'"
        )
    return times, levels


def merged(rows: Iterable[tuple[float, float]], origin: str) -> Pulse:
    """In order of time, with the mean of the values at a time that is repeated."""
    repeats: dict[float, list[float]] = {}
    for when, level in rows:
        repeats.setdefault(when + 0.0, []).append(level)
    if len(repeats) < 2:
        raise InputError(f"{origin} has only one time; a pulse needs at least two")
    times = tuple(sorted(repeats))
    return times, tuple(mean(at) if len(at := repeats[t]) > 1 else at[0] for t in times)


def _columns(table: Table, time: Column, value: Column, origin: str) -> tuple[int, int]:
    """The places of the two columns. What the user has not named must be plain to see."""
    cells = list(zip(*(row.cells for row in table.rows), strict=True))
    names = table.names or [""] * len(cells)
    named_time, named_value = (
        None if wanted is None else _named(key, wanted, names, origin)
        for key, wanted in (("time", time), ("value", value))
    )
    if named_time is not None and named_time == named_value:
        raise InputError(f"{origin}: time and value name the same column; {_choices(names)}")
    free = [at for at in range(len(cells)) if at not in (named_time, named_value)]
    numeric = [at for at in free if any(map(lab_table.is_number, cells[at]))]
    missing = (time, value).count(None)
    if len(numeric) > missing:
        numeric = [at for at in numeric if not _numbers_rows(table, at)]

    timed = [at for at in free if _is_time(names[at])]
    times = [named_time] if named_time is not None else []
    times = times or [at for at in timed if at in numeric and _size(_split(names[at])[1])]
    times = times or [at for at in timed if at in numeric] or timed
    times = times or (numeric[:1] if len(numeric) == missing else [])
    values = [named_value] if named_value is not None else [at for at in numeric if at not in times]
    if len(times) != 1 or len(values) != 1:
        raise InputError(
            f"{origin}: it is not plain which columns hold the pulse; name them, like "
            f"time = 1 and value = {len(names)}; {_choices(names)}"
        )
    return times[0], values[0]


def _named(key: str, wanted: str | int, names: list[str], origin: str) -> int:
    text = _folded(str(wanted))
    if isinstance(wanted, str) and text:
        for spellings in (map(_folded, names), (_split(name)[0] for name in names)):
            if len(found := [at for at, name in enumerate(spellings) if name == text]) == 1:
                return found[0]
    if text in map(str, range(1, len(names) + 1)):
        return int(text) - 1
    raise InputError(f"{origin}: {key} = {brief(wanted)} names no one column; {_choices(names)}")


def _choices(names: list[str]) -> str:
    shown = (f"{at} ({brief(name)})" if name else at for at, name in enumerate(names, 1))
    return f"the columns are {listed(shown)}"


def _numbers_rows(table: Table, at: int) -> bool:
    """Whether a column is a row index. Without a header it could as well be whole seconds."""
    if not lab_table.counts_up([row.cells[at] for row in table.rows]):
        return False
    if table.names:
        return bool(_COUNTER.fullmatch(_folded(table.names[at])))
    with suppress(ValueError):
        following = (float(row.cells[1].replace(",", ".")) for row in table.rows)
        return at == 0 and all(a < b for a, b in pairwise(following))
    return False


def _time_unit(table: Table, at: int, origin: str) -> Fraction:
    """In seconds, from the header or a row of units."""
    name = table.names[at] if table.names else ""
    remedy = "give the times' unit in the header alone, like 'time (ms)' or 'time (s)'"
    if name and _COUNTER.fullmatch(_folded(name)):
        raise InputError(f"{origin}: the column {brief(name)} counts rows, not time; {remedy}")
    written = {_split(name)[1]: "in its header"}
    for line in table.units:
        if at < len(line.cells):
            written[_folded(line.cells[at]).strip("()[]{}-")] = f"line {line.number}"
    written.pop("", None)
    sizes = set()
    for unit, where in written.items():
        if (size := _size(unit)) is None:
            raise InputError(f"{origin}, {where}: {brief(unit)} is not a unit of time; {remedy}")
        sizes.add(size)
    if len(sizes) > 1:
        raise InputError(f"{origin} gives its times in {' and in '.join(written)}; {remedy}")
    if sizes:
        return sizes.pop()
    # Seconds would be a guess under a line such as "x unit: ms". "A 5 ms spray" says nothing.
    for number, text in enumerate(table.above, 1):
        for word in re.findall(r"(?<![^\W_])(?<!\d )[^\W\d_]{2,}", _folded(text)):
            if _size(word) not in (None, 1):
                raise InputError(f"{origin}, line {number} mentions {word!r}; {remedy}")
    return Fraction(1)


def _numbers(table: Table, columns: tuple[int, int], origin: str) -> list[tuple[float, float]]:
    cells = [row.cells[at] for row in table.rows for at in columns]
    mark = delimited.decimal_mark(cells, origin)
    # Where semicolons part the cells, a point may be for thousands too.
    unclear = r"[+-]?\d+[.,]\d{3}" if table.delimiter == ";" else r"[+-]?\d+,\d{3}"

    def read(line: Line, at: int, what: str) -> float:
        cell, where = line.cells[at], f"{origin}, line {line.number}: the {what}"
        if mark is None and re.fullmatch(unclear, cell):
            raise InputError(
                f"{where} {cell} could have thousands or decimals; write thousands bare, "
                "or decimals with a fourth digit"
            )
        with suppress(ValueError, OverflowError):
            number = delimited.number(cell, mark or ".")
            if number is not None and math.isfinite(number):
                return float(number)
        problem = f"{brief(cell)} is not a plain number" if cell else "is missing"
        raise InputError(f"{where} {problem}; mend it, or start the line with #")

    return [(read(row, columns[0], "time"), read(row, columns[1], "value")) for row in table.rows]


def _is_time(name: str) -> bool:
    """Whether a header says "time", or has a name with a unit of time."""
    bare, unit = _split(name)
    return bool(_TIME.search(bare) or (bare and _size(unit)))


def _split(name: str) -> tuple[str, str]:
    """A header without its unit, and the unit, which may be empty or unknown.

    >>> [_split(name) for name in ("Time (ms)", "t/µs", "time_ticks", "elapsed_time")]
    [('time', 'ms'), ('t', 'us'), ('time', 'ticks'), ('elapsed time', '')]
    """
    name = _folded(name)
    if found := _UNIT.fullmatch(name):
        return found[1], (found[2] or found[3] or "").strip()
    if _TIME.search(name):
        unit = _FILLER.sub("", _TIME.sub(" ", name)).strip(" ,:.-")
    else:
        unit = last if _size(last := name.rpartition(" ")[2]) else ""
    return name.removesuffix(unit).strip().removesuffix(" in"), unit


def _size(unit: str) -> Fraction | None:
    found = unit_names.unit(unit)
    return found.size if found and (found.metres, found.seconds) == (0, 1) else None


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("_", " ")
    return " ".join(plain.split())
