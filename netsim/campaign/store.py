"""The campaign store: one SQLite file of finished batches and result rows."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from netsim import files
from netsim.errors import InputError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"NSIM")
_MAGIC = b"SQLite format 3\0"
_SCHEMA = (
    # `point` is a network's identity. Batch -1, of 0 trials, is its chosen thresholds and gains.
    """CREATE TABLE work (point TEXT, batch INTEGER, trials INTEGER, data BLOB NOT NULL,
        PRIMARY KEY (point, batch, trials))""",
    "CREATE TABLE runs (run INTEGER PRIMARY KEY)",
    """CREATE TABLE results (run INTEGER, position INTEGER, scenario TEXT NOT NULL,
        point TEXT NOT NULL, trials INTEGER NOT NULL, strategies TEXT NOT NULL,
        data BLOB NOT NULL, PRIMARY KEY (run, position))""",
    "CREATE INDEX results_by_scenario ON results (scenario)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
# A commit waits for the disk, so quick batches share one. A crash loses no more work than this.
_COMMIT_SECONDS = 0.25


class Origin(NamedTuple):
    """What some result rows came from."""

    scenario: str  # a digest of its keys, without those that say when to stop
    point: str
    trials: int
    strategies: Mapping[str, str]  # a digest of the code of each of the user's own


def is_database(path: files.AnyPath) -> bool:
    return files.read_bytes(path, len(_MAGIC)) == _MAGIC


class Store:
    """Rows are keyed by what they are, so two runs that do the same batch leave one copy."""

    def __init__(self, path: files.AnyPath, writable: bool = True) -> None:
        self._name = path
        self._queued: list[tuple[str, tuple[Any, ...]]] = []
        self._committed = time.monotonic()
        self._run: int | None = None
        location = Path(path).expanduser()
        if location.exists():
            self._check_header(files.read_bytes(path, 100))
        if writable:
            files.check_writable(path)
        with self._reporting():
            self._db = sqlite3.connect(location, timeout=120, isolation_level=None)
            try:
                self._open(writable)
            except BaseException:
                self._db.close()
                raise

    def close(self) -> None:
        try:
            self.commit()
        finally:
            self._db.close()

    def work(self, point: str, batch: int, trials: int) -> Any | None:
        query = "SELECT data FROM work WHERE point = ? AND batch = ? AND trials = ?"
        with self._reporting():
            found = self._db.execute(query, (point, batch, trials)).fetchone()
            return None if found is None else _unpacked(found[0])

    def add_work(self, point: str, batch: int, trials: int, data: Any) -> None:
        self._queue(
            "INSERT OR IGNORE INTO work VALUES (?, ?, ?, ?)", point, batch, trials, _packed(data)
        )

    def add_rows(self, position: int, origin: Origin, rows: Any) -> None:
        """A point's rows, in place of another run's for its scenario unless those know more."""
        scenario, point, trials, strategies = origin
        others = "FROM results WHERE scenario = ? AND run != ?"
        outdone = f"DELETE {others} AND (point != ? OR trials <= ?)"
        self._queued.append((outdone, (scenario, self._run, point, trials)))
        self._queue(
            f"INSERT INTO results SELECT ?, ?, ?, ?, ?, ?, ? WHERE NOT EXISTS (SELECT 1 {others})",
            *(self._run, position, scenario, point, trials, json.dumps(strategies), _packed(rows)),
            *(scenario, self._run),
        )

    def retire(self, strategy: str, code: str) -> None:
        """Drop other runs' rows, though not their batches, that had other code under this name."""
        stale = "EXISTS (SELECT 1 FROM json_each(strategies) WHERE key = ? AND value != ?)"
        self._queue(f"DELETE FROM results WHERE run != ? AND {stale}", self._run, strategy, code)

    def rows(self) -> list[dict[str, Any]]:
        with self._reporting():
            found = self._db.execute("SELECT data FROM results ORDER BY run, position")
            return [row for (data,) in found for row in _unpacked(data)]

    def commit(self) -> None:
        if self._queued:
            with self._reporting(), self._transaction():
                for statement in self._queued:
                    self._db.execute(*statement)
            self._queued.clear()
        self._committed = time.monotonic()

    def _queue(self, statement: str, *values: Any) -> None:
        self._queued.append((statement, values))
        if time.monotonic() - self._committed > _COMMIT_SECONDS:
            self.commit()

    def _check_header(self, header: bytes) -> None:
        """From the bytes, since SQLite may write to a file merely by opening it."""
        if not header:
            return
        if not header.startswith(_MAGIC) or int.from_bytes(header[68:72]) != _APPLICATION_ID:
            raise InputError(f"{self._name} is not a netsim store; name another file")
        if (version := int.from_bytes(header[60:64])) > FORMAT_VERSION:
            raise InputError(
                f"{self._name} is a store of the newer format {version}, and this netsim reads up "
                f"to {FORMAT_VERSION}; upgrade netsim"
            )

    def _open(self, writable: bool) -> None:
        (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(verdict.splitlines()[-1])
        if self._has_tables():
            # Damage inside a row is beyond SQLite's check, but not beyond zlib's checksum.
            for table in ("work", "results"):
                for (data,) in self._db.execute(f"SELECT data FROM {table}").fetchall():
                    zlib.decompress(data)
        if writable:
            with self._transaction():
                for statement in () if self._has_tables() else _SCHEMA:
                    self._db.execute(statement)
                self._run = self._db.execute("INSERT INTO runs DEFAULT VALUES").lastrowid

    def _has_tables(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is not None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot use the store {self._name}: {error}") from None
        except (sqlite3.DatabaseError, zlib.error, TypeError, UnicodeDecodeError) as error:
            raise InputError(
                f"the store {self._name} is damaged ({error}); restore a copy or name another file"
            ) from None


def _packed(data: Any) -> bytes:
    return zlib.compress(json.dumps(data).encode(), 1)


def _unpacked(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))
