"""What a key's declaration says. All else that netsim knows about a key derives from it."""

from collections.abc import Callable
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
    is_list: bool = False  # one value is a list, so a list is not yet a sweep

    @property
    def is_vector(self) -> bool:
        """Whether it is x, y and z, which get a column each."""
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


@dataclass(frozen=True)
class Key:
    """Annotates a field of a `KeyTable`, whose default is the key's."""

    kind: Kind
    meaning: str  # as the reference prints it
    _: KW_ONLY
    per: Scope | None = None  # what else may have its own value
    of_site: bool = False  # a node has one value for all its streams
    # Whether it changes the counts, and so which stored batches are this point's. One that acts
    # "through the network" does nothing but shape the nodes and media, which are compared instead.
    changes_counts: bool | Literal["through the network"] = True
    default_word: str | None = None  # which may be written for a default that has no value
    replaces: tuple[str, ...] = ()  # the keys that setting this one withdraws

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._read)

    def _read(self, value: object) -> Any:
        return None if value is None else self.kind.read(value)


class KeyTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the keys that a pickle lacks their defaults."""
        defaults = {key: field.default for key, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})


def declared(table: type[KeyTable]) -> dict[str, Key]:
    fields = table.model_fields.items()
    return {name: key for name, field in fields for key in field.metadata if isinstance(key, Key)}


def overrides(
    table: type[KeyTable], wanted: Callable[[Key], bool], base: type[KeyTable] = KeyTable
) -> Any:
    """`base`, with some keys of `table`, to stand in a narrower scope. None leaves one as it is."""
    keys = {name: key for name, key in declared(table).items() if wanted(key)}
    fields: dict[str, Any] = {name: (Annotated[Any, key], None) for name, key in keys.items()}
    return create_model("Overrides", __base__=base, **fields)
