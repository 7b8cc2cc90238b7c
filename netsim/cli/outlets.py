"""Output that survives a locked file, a full disk or a closed pipe."""

import errno
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import count
from pathlib import Path
from typing import Any, TextIO, cast

from netsim.errors import InputError, NetsimError


def written(path: Path, write: Callable[[Path], object]) -> bool:
    """Call `write(path)` and return whether it succeeded.

    If it fails, the output is written under another name where possible, and the user is told.
    """
    try:
        write(path)
    except InputError as error:
        for fallback in _fallback_paths(path):
            with suppress(InputError):
                write(fallback)
                print(f"error: {error}; wrote {fallback} instead", file=sys.stderr)
                break
        else:
            print(f"error: {error}", file=sys.stderr)
        return False
    return True


def _fallback_paths(path: Path) -> Iterator[Path]:
    """Yield an unused name beside the file, and then one in the folder for temporary files."""
    for folder in (path.expanduser().parent, Path(tempfile.gettempdir())):
        names = (folder / f"{path.stem}-{number}{path.suffix}" for number in count(1))
        yield next(name for name in names if not os.path.lexists(name))


@contextmanager
def forgiving_pipes() -> Iterator[None]:
    """Keep a command running when it cannot print, since it may still have files to write.

    A pipe that its reader closed early, as `head` does, is no error. Any other failure of standard
    output is raised when the command ends.
    """
    out, err = (_Pipe(stream) if stream else None for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        try:
            yield
        finally:
            if out:
                out.flush()
            if out and out.failure:
                raise NetsimError(
                    f"cannot write to standard output: {out.failure}; send it somewhere else"
                )


class _Pipe:
    """A text stream that records a failure to write instead of raising it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: str | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._forgiven():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiven():
            self._stream.flush()

    @contextmanager
    def _forgiven(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # a closed pipe is EINVAL on Windows
                self.failure = error.strerror or str(error)
            # Python flushes the stream again at exit, so send the rest to the null device.
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
