"""The bundled scenarios."""

from os import PathLike
from pathlib import Path

from netsim.errors import InputError, suggestion

_PACKAGE = Path(__file__).parents[2]
# A wheel has them inside the package; a checkout has them beside it.
_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"


def paths() -> dict[str, Path]:
    """Return the path of each bundled scenario, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def path_of(name: str) -> Path:
    known = paths()
    stem = name.removesuffix(".toml").replace("-", "_").lower()
    if stem not in known:
        raise InputError(f"there is no bundled scenario {name!r}; {suggestion(stem, known)}")
    return known[stem]


def located(scenario: str | PathLike[str]) -> Path:
    """Return the path of a scenario file, or else of the bundled scenario of that name."""
    path = Path(scenario)
    if path.suffix or path.is_file() or len(path.parts) != 1:
        return path
    try:
        return path_of(path.name)
    except InputError as error:
        raise InputError(f"{scenario} is not a file, and {error}") from None
