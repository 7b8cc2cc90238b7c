"""Reading text in any usual encoding, and writing files atomically."""

import codecs
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from netsim.errors import InputError, warn

AnyPath = str | os.PathLike[str]

# UTF-32 comes first, as its byte order mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: AnyPath, most: int = -1) -> bytes:
    """Return the first `most` bytes of a file, or by default all of them."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: AnyPath, limit: int | None = None) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with Unix line ends."""
    data = read_bytes(path, -1 if limit is None else limit + 1)
    if limit is not None and len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes")
    for encoding in _encodings(data):
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding) if encoding else _not_utf8(data, path)
            if "\0" not in text:
                # Old Windows programs end a file with Ctrl-Z.
                text = text.lstrip("\ufeff").rstrip("\x1a")
                return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not a text file; save it as UTF-8")


def suffix(path: AnyPath, known: Sequence[str]) -> str:
    """Return the suffix of a file's name in lower case, and refuse one that is not known."""
    ending = Path(path).suffix.lower()
    if ending not in known:
        raise InputError(f"cannot tell the format of {path}; end its name with {', '.join(known)}")
    return ending


def check_writable(path: AnyPath) -> None:
    """Refuse a path that cannot be written, so that a run fails before it starts and not after."""
    with _temporary_for(path):
        pass


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only if the block ends without an error."""
    with _temporary_for(path) as (temporary, target):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)


@contextmanager
def _temporary_for(path: AnyPath) -> Iterator[tuple[Path, Path]]:
    target = Path(path).expanduser().resolve()
    temporary = target.parent / f".netsim-{secrets.token_hex(4)}{Path(path).suffix}"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: it is a folder, a device or read-only")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist; create it first")
        temporary.touch(exist_ok=False)
        try:
            yield temporary, target
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _encodings(data: bytes) -> list[str | None]:
    """Return the encodings to try in turn. None stands for the fallback of `_not_utf8`."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    # Without a byte order mark, UTF-16 is recognised by the zero byte in each ASCII character.
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    return ["utf-8", None]


def _not_utf8(data: bytes, path: AnyPath) -> str:
    """Decode text as UTF-8 with a few stray bytes, as left by pasting, or else as Windows-1252."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(stray.findall(text)) <= len(re.findall("[^\0-\x7f\udc80-\udcff]", text)):
        return stray.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
    text = data.decode("cp1252")
    # A run of non-ASCII characters is rare in Western words, and suggests another code page.
    if "\0" not in text and (run := re.search(r"[^\0-\x7f\xa0]{3,20}", text)):
        warn(f"{path} is not UTF-8, so text such as {run[0]!r} may be garbled; save it as UTF-8")
    return text
