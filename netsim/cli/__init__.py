"""The command line."""

import io
import sys
import warnings
from typing import Any

from netsim.cli.commands import app
from netsim.cli.outlets import forgiving_pipes
from netsim.errors import InputError, ModelWarning, NetsimError


def main() -> None:
    """Run a command. The exit code is 2 for bad input, and 1 for a run that fails."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a terminal's encoding may lack some characters
            stream.reconfigure(errors="replace")
    try:
        with forgiving_pipes(), warnings.catch_warnings():
            warnings.simplefilter("default", ModelWarning)
            warnings.showwarning = _show_warning
            app(prog_name="netsim")
    except NetsimError as error:
        with forgiving_pipes():
            print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _show_warning(message: Warning | str, *where: Any, **how: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
