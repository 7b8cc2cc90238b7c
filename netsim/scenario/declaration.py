"""How a scenario key is declared. Its checks, scopes and result columns derive from that."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, create_model
from pydantic_core import CoreSchema, core_schema

from netsim.scenario import limits, values
from netsim.scenario.quantities.units import NUMBER, Dimension

Scope = Literal["node", "type", "stream"]


class Kind(NamedTuple):
    """How a key's value is read, and how it shows in results."""

    read: Callable[[Any], Any]
    column: type | None = str  # `str`, `int` or `float`; None for a value that needs no column
    dimension: Dimension = NUMBER
    is_list: bool = False  # a single value is a list, so only a list of lists is a sweep
    parts: Mapping[str, "Kind"] | None = None  # of a table; each is set alone by a dotted key

    @property
    def is_vector(self) -> bool:
        """Whether the value is a vector, whose x, y and z get a result column each."""
        return self.is_list and self.dimension != NUMBER


def real(dimension: Dimension = NUMBER, **bounds: float) -> Kind:
    return Kind(values.measure(dimension, **bounds), float, dimension)


def positive(dimension: Dimension) -> Kind:
    return real(dimension, least=limits.SMALLEST)


def whole(least: int, most: int) -> Kind:
    return Kind(values.whole(least, most), int)


def choice(*options: str) -> Kind:
    return Kind(values.choice(*options))


def vector(dimension: Dimension) -> Kind:
    return Kind(values.vector(dimension), str, dimension, is_list=True)


def table(example: str, **parts: Kind) -> Kind:
    readers = {name: kind.read for name, kind in parts.items()}
    return Kind(values.table(readers, example), is_list=True, parts=parts)


@dataclass(frozen=True)
class Key:
    """The declaration of a key. It annotates a field of a `KeyTable`, which holds the default."""

    kind: Kind
    meaning: str  # as the reference prints it
    _: KW_ONLY
    per: Scope | None = None  # the narrower scope in which it may also be set
    of_site: bool = False  # a node has one value for all its streams
    # A key that changes the counts is part of the identity under which batches are stored. One that
    # acts "through the network" only shapes the nodes and media, which enter the identity instead.
    changes_counts: bool | Literal["through the network"] = True
    is_physical: bool = False  # It describes the world, so the nodes may assume another value.
    default_word: str | None = None  # a word that stands for the default, such as "random"
    replaces: tuple[str, ...] = ()  # the keys that are unset when this one is set

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._read)

    def _read(self, value: object) -> Any:
        return None if value is None else self.kind.read(value)


class KeyTable(BaseModel):
    """An immutable table of declared keys, which refuses any others."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the keys that a pickle lacks their defaults."""
        defaults = {key: field.default for key, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})


def declared(table: type[KeyTable]) -> dict[str, Key]:
    """Return the declarations of a table's keys, by name."""
    fields = table.model_fields.items()
    return {name: key for name, field in fields for key in field.metadata if isinstance(key, Key)}


def overrides(
    table: type[KeyTable], wanted: Callable[[Key], bool], base: type[KeyTable] = KeyTable
) -> Any:
    """Return a subclass of `base` with the wanted keys of `table`, for use in a narrower scope.

    Each of them defaults to None, which means that the value of the wider scope applies.
    """
    keys = {name: key for name, key in declared(table).items() if wanted(key)}
    fields: dict[str, Any] = {name: (Annotated[Any, key], None) for name, key in keys.items()}
    return create_model("Overrides", __base__=base, **fields)
