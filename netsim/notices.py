"""Warnings that point at the user's own line."""

import inspect
import warnings
from pathlib import Path

from netsim.errors import ModelWarning


def warn(message: str) -> None:
    """Attributed to the first caller outside netsim."""
    package, level = str(Path(__file__).parent), 1
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)
