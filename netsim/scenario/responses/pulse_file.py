"""Reading a measured pulse from a file of times and values."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from statistics import mean
from typing import NamedTuple

from netsim.common import delimited, files
from netsim.common.delimited import Line
from netsim.errors import InputError, brief, listed, warn
from netsim.scenario.responses import lab_table, time_headers
from netsim.scenario.responses.lab_table import LabTable
from netsim.scenario.responses.time_headers import plain, says_time, seconds, split

FILE_BYTES = 20_000_000
ROWS = 50_000  # so that a saved scenario, which holds the numbers, is within its own limit

Column = str | int | None
Pulse = tuple[tuple[float, ...], tuple[float, ...]]  # times and values

_COUNTER = re.compile(r"|#|i|n|id|idx|index|no\.?|nr\.?|row|sample|frame|point|step|unnamed: 0")
_STEP = 'if the file has no times, give their spacing, like step = "0.1 s"'


class Reading(NamedTuple):
    pulse: Pulse
    account: str  # a sentence on the rows, columns and unit that were read, for the user


def read_pulse(
    file: files.AnyPath, time: Column = None, value: Column = None, step: float | None = None
) -> Reading:
    """Read strictly increasing times in seconds, and the mean of the values at each.

    `time` and `value` name the columns: as in the header, with or without the unit, or by their
    numbers from 1. Times without a unit are in seconds. With a `step`, no times are read: the rows
    are `step` seconds apart, starting at 0.
    """

    def is_name(cell: str) -> bool:
        is_given = cell == time and not (lab_table.is_number(cell) or time_headers.is_unit(cell))
        return is_given or time_headers.is_time(cell)

    origin, text = str(file), files.read_text(file, FILE_BYTES)
    table = lab_table.read(text, origin, ROWS, 1 if step else 2, is_name)
    _check_commas(table, bool(step), origin)
    columns = _columns(table, {"value": value} if step else {"time": time, "value": value}, origin)
    numbers = _numbers(table, columns, origin)
    if step:
        _check_no_gaps(table, origin)
        times, timing = spaced(step, len(table.rows)), f"a step of {step:g} s"
    else:
        unit, size = _time_unit(table, columns["time"], origin)
        # Decimal arithmetic makes 0.4 ms and 0.0004 s the same float.
        written = (Decimal(repr(when)) for when in numbers["time"])
        times = [float(when * size.numerator / size.denominator) for when in written]
        _check_order(table, columns["time"], times, origin)
        timing = f"times from column {_label(table, columns['time'])} in {unit or 's'}"
        timing += "" if unit else " (no unit is given)"
    rows = table.rows
    return Reading(
        merged(zip(times, numbers["value"], strict=True), origin),
        f"Read {len(rows):,} rows of {origin}, lines {rows[0].number} to {rows[-1].number}: "
        f"values from column {_label(table, columns['value'])}, and {timing}.",
    )


def spaced(step: float, count: int) -> list[float]:
    """Return times from 0, in decimal arithmetic, so that three steps of 0.1 are the float 0.3."""
    return [float(Decimal(repr(step)) * index) for index in range(count)]


def merged(rows: Iterable[tuple[float, float]], origin: str) -> Pulse:
    """Return the rows sorted by time, with the values at a repeated time averaged."""
    repeats: dict[float, list[float]] = {}
    for when, level in rows:
        repeats.setdefault(when + 0.0, []).append(level)
    if len(repeats) < 2:
        raise InputError(f"{origin} has only one time; a pulse needs at least two")
    times = tuple(sorted(repeats))
    return times, tuple(mean(at) if len(at := repeats[t]) > 1 else at[0] for t in times)


def _columns(table: LabTable, wanted: dict[str, Column], origin: str) -> dict[str, int]:
    """Return the index of each wanted column. One that is not named must be unambiguous.

    One that the user has not named must be unambiguous.
    """
    cells = list(zip(*(row.cells for row in table.rows), strict=True))
    given = {key: name for key, name in wanted.items() if name is not None}
    named = {key: _named(table, key, name, origin) for key, name in given.items()}
    if len(set(named.values())) < len(named):
        raise InputError(f"{origin}: time and value name the same column; {_choices(table)}")
    free = [at for at in range(len(cells)) if at not in named.values()]
    numeric = [at for at in free if any(map(lab_table.is_number, cells[at]))]
    missing = len(wanted) - len(named)
    if len(numeric) > missing:
        numeric = [at for at in numeric if not _is_row_index(table, at)]

    found = {key: [at] for key, at in named.items()}
    if "time" in wanted and "time" not in found:
        first = numeric[:1] if len(numeric) == missing else []
        found["time"] = _time_columns(table, free, numeric) or first
    found.setdefault("value", [at for at in numeric if at not in found.get("time", [])])
    if any(len(places) != 1 for places in found.values()):
        example = "time = 1 and " * ("time" in wanted) + f"value = {len(cells)}"
        raise InputError(
            f"{origin}: it is not plain which columns hold the pulse; name them, like {example}; "
            f"{_choices(table)}"
        )
    return {key: found[key][0] for key in wanted}


def _time_columns(table: LabTable, free: list[int], numeric: list[int]) -> list[int]:
    """Return the columns that are called time, or else those that have a unit of time and rise."""
    names = {at: _name(table, at) for at in free}
    called = [at for at in free if says_time(names[at])]
    # A signal such as "counts/s" or "response time (ms)" reads like a time, but it does not rise.
    rising = [at for at in numeric if _rises(_rough_numbers(table, at))]
    candidates = [at for at in called if at in rising] or [at for at in called if at in numeric]
    with_unit = [at for at in candidates if time_headers.is_unit(split(names[at])[1])]
    timed = [at for at in rising if time_headers.is_time(names[at])]
    first = [at for at in rising if at == 0 and time_headers.is_unit(names[at])]
    return with_unit or candidates or first or timed or called


def _named(table: LabTable, key: str, wanted: str | int, origin: str) -> int:
    """Return the index of the one column that has the given name or number."""
    text, width = plain(str(wanted)).lower(), len(table.rows[0].cells)
    if isinstance(wanted, str) and text:
        for names in (table.names, table.aliases, *(line.cells for line in table.units)):
            for spellings in ([plain(n).lower() for n in names], [split(n)[0] for n in names]):
                if spellings[:width].count(text) == 1:
                    return spellings.index(text)
    if text in map(str, range(1, width + 1)):
        return int(text) - 1
    raise InputError(f"{origin}: {key} = {brief(wanted)} names no one column; {_choices(table)}")


def _name(table: LabTable, at: int) -> str:
    return table.names[at] if table.names else ""


def _label(table: LabTable, at: int) -> str:
    return f"{at + 1} ({brief(name)})" if (name := _name(table, at)) else str(at + 1)


def _choices(table: LabTable) -> str:
    return f"the columns are {listed(_label(table, at) for at in range(len(table.rows[0].cells)))}"


def _is_row_index(table: LabTable, at: int) -> bool:
    """Tell whether a column is a row index. Without a header it could also be whole seconds."""
    if not lab_table.counts_up([row.cells[at] for row in table.rows]):
        return False
    if table.names:
        return bool(_COUNTER.fullmatch(plain(table.names[at]).lower()))
    return at == 0 and all(a < b for a, b in pairwise(_rough_numbers(table, 1)))


def _rough_numbers(table: LabTable, at: int) -> list[float]:
    """Return a column's numbers well enough to judge their order, or NaNs if it has text."""
    with suppress(ValueError):
        return [float(row.cells[at].replace(",", ".")) for row in table.rows]
    return [math.nan] * 2


def _wanders(numbers: Sequence[float]) -> bool:
    """Tell whether a column both rises and falls, more than a slip or joined runs would explain."""
    rises = sum(a < b for a, b in pairwise(numbers))
    return 0 < rises < 3 * sum(a > b for a, b in pairwise(numbers))


def _rises(numbers: Sequence[float]) -> bool:
    return numbers[0] < numbers[-1] and not _wanders(numbers)


def _check_order(table: LabTable, at: int, times: list[float], origin: str) -> None:
    """Warn of times that run backwards, and refuse an unlabelled column that is not the time."""
    name = _name(table, at)
    is_labelled = says_time(name) or bool(split(name)[1] or table.units)
    column = f"column {_label(table, at)}"
    remedy = f"name the column of times with time, or head it 'time (s)'; {_STEP}"
    if not is_labelled and _wanders(times):
        raise InputError(f"{origin}: {column} rises and falls, so it is not the time; {remedy}")
    back = [row for row, (a, b) in zip(table.rows[1:], pairwise(times), strict=True) if b < a]
    is_newest_first = is_labelled and times == sorted(times, reverse=True)
    if back and not is_newest_first:
        warn(
            f"{origin}, line {back[0].number}: the time {back[0].cells[at]} runs backwards. The "
            "rows are sorted, and those of one time averaged; mend the line, or sort the file"
        )
    elif not is_labelled and 2 < 2 * len(set(times)) < len(times):
        warn(f"{origin}: {column} mostly repeats itself, so it may not be the time; {remedy}")


def _check_commas(table: LabTable, has_step: bool, origin: str) -> None:
    """Refuse lines such as 0,35, which could be one number, unless they start like times."""
    is_whole = all(re.fullmatch(r"-?\d*", cell) for row in table.rows for cell in row.cells)
    is_pairs = table.delimiter == "," and len(table.rows[0].cells) == 2 and not table.names
    repeats = 2 * len({row.cells[0] for row in table.rows}) < len(table.rows)
    if is_whole and is_pairs and (has_step or repeats):
        raise InputError(
            f"{origin} looks like one column with decimal commas; save it with decimal points and "
            "give a step, or if it has two columns, name them in a header"
        )


def _check_no_gaps(table: LabTable, origin: str) -> None:
    """Warn of a skipped line in a file without times, where it would shift all later values."""
    neighbours = list(pairwise(row.number for row in table.rows))
    usual = min((b - a for a, b in neighbours), default=1)
    if skipped := [a + usual for a, b in neighbours if b > a + usual]:
        warn(
            f"{origin}, line {skipped[0]} has no value and takes no step, so later values may "
            "come too early; fill it in, or delete it"
        )


def _time_unit(table: LabTable, at: int, origin: str) -> tuple[str, Fraction]:
    """Return the unit in the column's header or its row of units, and its size in seconds."""
    name = _name(table, at)
    remedy = "give the times' unit in the header alone, like 'time (ms)' or 'time (s)'"
    if name and _COUNTER.fullmatch(plain(name).lower()):
        raise InputError(f"{origin}: the column {brief(name)} counts rows, not time; {_STEP}")
    written = {
        plain(cell).strip("()[]{}-"): f"line {line.number}"
        for line in table.units
        for cell in line.cells[at : at + 1]
    }
    # Beside a row of units, other words in the header are only part of the name.
    if time_headers.is_unit(unit := split(name)[1]) or not any(written):
        written = {unit: "in its header"} | written
    written.pop("", None)
    sizes = {}
    for unit, where in written.items():
        # Under the word "time", mS cannot be millisiemens.
        if (size := seconds(unit.lower() if says_time(name) else unit)) is None:
            raise InputError(
                f"{origin}, {where}: {brief(unit)} is not a unit of time; {remedy}; {_STEP}"
            )
        sizes[size] = unit
    if len(sizes) > 1:
        raise InputError(f"{origin} gives its times in {' and in '.join(written)}; {remedy}")
    for size, unit in sizes.items():
        return unit, size
    # A remark such as "x unit: ms" casts doubt on seconds, but one such as "A 5 ms spray" does not.
    for number, text in table.remarks.items():
        for word in re.findall(r"(?<![^\W_])(?<!\d )[^\W\d_]{2,}", plain(text)):
            if seconds(word) not in (None, 1):
                if not name or number > table.header_line:
                    raise InputError(f"{origin}, line {number} mentions {word!r}; {remedy}")
                warn(
                    f"{origin}, line {number} mentions {word!r}, but times are read in s; {remedy}"
                )
    return "", Fraction(1)


def _numbers(table: LabTable, columns: dict[str, int], origin: str) -> dict[str, list[float]]:
    """Return the numbers in the chosen columns, and refuse a cell that is missing or ambiguous."""
    cells = [row.cells[at] for row in table.rows for at in columns.values()]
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
        # With a step, leaving a line out would move all later values.
        remedy = "mend it, or start the line with #" if "time" in columns else "mend it"
        raise InputError(f"{where} {problem}; {remedy}")

    return {what: [read(row, at, what) for row in table.rows] for what, at in columns.items()}
