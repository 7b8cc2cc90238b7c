"""Modules that are imported when first used: a command that only prints a point needs no pandas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Late", "pd"]


class Late:
    """Stands in for a module."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = Late("pandas")
