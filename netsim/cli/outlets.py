"""Where a command's output goes, when a file is locked, a disk is full or a reader has left."""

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
    """Whether `write` could write to `path`. If not, it gets another name, and the user is told."""
    try:
        write(path)
    except InputError as error:
        for spare in _spares(path):
            with suppress(InputError):
                write(spare)
                print(f"error: {error}; wrote {spare} instead", file=sys.stderr)
                break
        else:
            print(f"error: {error}", file=sys.stderr)
        return False
    return True


def _spares(path: Path) -> Iterator[Path]:
    """A free name beside the file, and then one in the folder for temporary files."""
    for folder in (path.expanduser().parent, Path(tempfile.gettempdir())):
        names = (folder / f"{path.stem}-{number}{path.suffix}" for number in count(1))
        yield next(name for name in names if not os.path.lexists(name))


@contextmanager
def forgiving_pipes() -> Iterator[None]:
    """Output that cannot be written never stops a command, which may have files to write.

    A reader may leave early, as `head` does. Any other loss of results is raised at the end.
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
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                self.failure = error.strerror or str(error)
            # Python flushes once more as it exits.
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
