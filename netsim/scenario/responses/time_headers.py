"""What the header of a column says about time: whether it names the time, and in which unit."""

import re
import unicodedata
from fractions import Fraction

from netsim.scenario.quantities import unit_names

_TIME = re.compile(
    r"(?<![a-z])(time(stamp)?s?|t(?![a-z])|elapsed|x-axis|zeit|temps|tiempo|tempo|tijd)"
    r"|время|时间|時間",
    re.IGNORECASE,
)
# Words that may stand beside "time" without being its unit.
_FILLER = re.compile(
    r"\b(in|stamp|rel|relative|point|sample|(since|after|from) \w+)\b", re.IGNORECASE
)
_UNIT = re.compile(r"(.*?)\s*(?:[(\[{](.*)[)\]}]|/(.*))")
# The sizes in seconds that a unit may have, so that "ph" and "ch" are not pico- and centihours.
_SIZES = {Fraction(10) ** power for power in range(-15, 4)} | {60, 3600, 86400}


def says_time(header: str) -> bool:
    """Tell whether a column is called time, in one of several languages. "T (°C)" is not."""
    name, unit = split(header)
    return bool(_TIME.search(name)) and (name != "t" or not unit or is_unit(unit))


def is_time(header: str) -> bool:
    """Tell whether a column is called time, or has a name with a unit of time."""
    name, unit = split(header)
    return says_time(header) or bool(name and seconds(unit))


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds a unit of time and nothing else."""
    return bool(seconds(plain(cell).strip("()[]{}").lower()))


def split(header: str) -> tuple[str, str]:
    """Return a header's name in lower case, and its unit as written, which may be empty or unknown.

    >>> [split(header) for header in ("Time (ms)", "t/µs", "time_ticks", "EC mS", "elapsed_time")]
    [('time', 'ms'), ('t', 'us'), ('time', 'ticks'), ('ec', 'mS'), ('elapsed time', '')]
    """
    header = plain(header)
    if found := _UNIT.fullmatch(header):
        return found[1].lower(), (found[2] or found[3] or "").strip()
    if _TIME.search(header):
        unit = _FILLER.sub("", _TIME.sub(" ", header)).strip(" ,:.-")
    else:
        unit = last if is_unit(last := header.rpartition(" ")[2]) else ""
    return header.removesuffix(unit).strip().lower().removesuffix(" in"), unit


def seconds(unit: str) -> Fraction | None:
    """Return the size of a unit of time. A symbol's case counts, unless it is all in capitals.

    >>> seconds("ms"), seconds("MS"), seconds("Minutes"), seconds("mS")
    (Fraction(1, 1000), Fraction(1, 1000), Fraction(60, 1), None)
    """
    found = unit_names.unit(unit.lower() if len(unit) > 2 or unit.isupper() else unit)
    is_duration = found and (found.metres, found.seconds) == (0, 1)
    return found.size if found and is_duration and found.size in _SIZES else None


def plain(text: str) -> str:
    """Spell micro as u, and put single blanks between the words."""
    text = re.sub("[μΜ]", "u", unicodedata.normalize("NFKC", text))
    return " ".join(text.replace("_", " ").split())
