"""The campaign store: one SQLite file of finished batches and result rows."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from netsim.common import files
from netsim.compat import DIGEST_PREFIX
from netsim.errors import InputError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"NSIM")
_SCHEMA = (
    # `point` is a network's identity. Batch -1, of 0 trials, is its chosen thresholds and gains.
    # Batch -2 is the further tables of a result row, under that row's `scenario` and `point`.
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
_DETAILS = -2
# A commit waits for the disk, so quick batches share one. A crash loses no more work than this.
_COMMIT_SECONDS = 0.25


class Origin(NamedTuple):
    """What some result rows came from."""

    scenario: str  # a digest of its keys, without those that say when to stop
    point: str
    trials: int
    strategies: Mapping[str, str]  # a digest of the code of each of the user's own


def is_database(path: files.AnyPath) -> bool:
    return _header(path) is not None


def _header(path: files.AnyPath) -> tuple[int, int] | None:
    """A database's application and version, or None for another kind of file.

    Only SQLite may open the file: closing any other handle on it drops all of this process's
    locks. As immutable, SQLite neither waits for the file nor writes to it.
    """
    location = Path(path).expanduser()
    try:
        if not location.is_file():
            raise sqlite3.OperationalError
        address = f"{location.resolve().as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as db:
            db.execute("PRAGMA writable_schema = ON")  # reads a file that is cut short, too
            application, version, schema = (
                db.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "schema_version")
            )
    except (sqlite3.OperationalError, OSError):
        files.read_bytes(path, 0)  # to say why it cannot be read
        return None
    except sqlite3.DatabaseError:
        return None
    return (application, version) if application or schema else None


class Store:
    """Rows are keyed by what they are, so two runs that do the same batch leave one copy."""

    def __init__(self, path: files.AnyPath, writable: bool = True) -> None:
        self._name = path
        self._queued: list[tuple[str, tuple[Any, ...]]] = []
        self._committed = time.monotonic()
        self._run: int | None = None
        self._damaged = False
        location = Path(path).expanduser()
        if location.exists():
            self._check_header(location)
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
        # The key is read again from the row itself, in case a damaged index leads to another.
        query = """SELECT point, batch, trials, data FROM work WHERE rowid =
            (SELECT rowid FROM work WHERE point = ? AND batch = ? AND trials = ?)"""
        with self._reporting():
            found = self._db.execute(query, (point, batch, trials)).fetchone()
            if found and found[:3] != (point, batch, trials):
                raise sqlite3.DatabaseError("its index is wrong")
            return None if found is None else _unpacked(found[3])

    def newest_series(self, stem: str) -> str | None:
        """The rest of the key that was last written to, among those that start with `stem`."""
        query = "SELECT point FROM work WHERE point BETWEEN ? AND ? ORDER BY rowid DESC LIMIT 1"
        with self._reporting():
            found = self._db.execute(query, (stem, f"{stem}~")).fetchone()
        return found[0].removeprefix(stem) if found else None

    def batches(self, point: str) -> list[tuple[int, int]]:
        """The number and the trials of each batch that is stored for a point."""
        query = "SELECT batch, trials FROM work WHERE point = ? AND batch >= 0"
        with self._reporting():
            return self._db.execute(query, (point,)).fetchall()

    def add_work(self, point: str, batch: int, trials: int, data: Any) -> None:
        values = point, batch, trials, _packed(data)
        self._queue(("INSERT OR IGNORE INTO work VALUES (?, ?, ?, ?)", values))

    def add_rows(self, position: int, origin: Origin, rows: Any, details: Any = None) -> None:
        """A point's rows, in place of another run's for its scenario unless those know more."""
        scenario, point, trials, strategies = origin
        codes = json.dumps({name: DIGEST_PREFIX + code for name, code in strategies.items()})
        others, run = "FROM results WHERE scenario = ? AND run != ?", self._run
        outdone = f"DELETE {others} AND (point != ? OR trials <= ?)"
        insert = f"""INSERT OR REPLACE INTO results SELECT ?, ?, ?, ?, ?, ?, ?
            WHERE NOT EXISTS (SELECT 1 {others} AND point = ?)"""
        row = run, position, scenario, point, trials, codes, _packed(rows)
        self.add_work(scenario + point, _DETAILS, trials, details)
        self._queue(
            (outdone, (scenario, run, point, trials)), (insert, (*row, scenario, run, point))
        )

    def retire(self, strategy: str, code: str) -> None:
        """Drop other runs' rows, though not their batches, that had other code under this name."""
        stale = f"""DELETE FROM results WHERE run != ?1 AND EXISTS (
            SELECT 1 FROM json_each(strategies) WHERE key = ?2
            AND value LIKE '{DIGEST_PREFIX}%' AND value != ?3)"""
        self._queue((stale, (self._run, strategy, DIGEST_PREFIX + code)))

    def points(self, with_details: bool) -> list[tuple[Any, Any | None]]:
        """Return each finished point's rows, and its further tables if they were kept."""
        with self._reporting():
            (verdict,) = self._db.execute("PRAGMA quick_check(results)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
            query = """SELECT data, scenario || point, trials FROM results NOT INDEXED
                ORDER BY run, position"""
            return [
                (_unpacked(data), self.work(key, _DETAILS, trials) if with_details else None)
                for data, key, trials in self._db.execute(query).fetchall()
            ]

    def strategies(self) -> list[list[str]]:
        """The names of the user's own strategies at each point, in the order of `points`."""
        with self._reporting():
            query = "SELECT strategies FROM results ORDER BY run, position"
            return [list(json.loads(text)) for (text,) in self._db.execute(query)]

    def commit(self) -> None:
        """Ctrl-C may come at any line, so every statement is one that can be run twice."""
        if self._queued and not self._damaged:
            with self._reporting(), self._begun():
                for statement in self._queued:
                    self._db.execute(*statement)
            self._queued.clear()
        self._committed = time.monotonic()

    def _queue(self, *statements: tuple[str, tuple[Any, ...]]) -> None:
        self._queued.extend(statements)
        if time.monotonic() - self._committed > _COMMIT_SECONDS:
            self.commit()

    def _check_header(self, location: Path) -> None:
        """Before a connection that may write to the file merely by opening it."""
        if location.is_file() and not location.stat().st_size:
            return
        application, version = _header(self._name) or (0, 0)
        if application != _APPLICATION_ID:
            raise InputError(f"{self._name} is not a netsim store; name another file")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self._name} is a store of the newer format {version}, and this netsim reads up "
                f"to {FORMAT_VERSION}; upgrade netsim"
            )

    def _open(self, writable: bool) -> None:
        """Damage shows when it is met, by SQLite's checks or by zlib's checksum of each row."""
        self._has_tables()
        if writable:
            with self._begun():
                for statement in () if self._has_tables() else _SCHEMA:
                    self._db.execute(statement)
                self._run = self._db.execute("INSERT INTO runs DEFAULT VALUES").lastrowid

    def _has_tables(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is not None

    def _begun(self) -> sqlite3.Connection:
        """A transaction, which `with` commits or rolls back."""
        self._db.rollback()  # of one that Ctrl-C left open
        self._db.execute("BEGIN IMMEDIATE")
        return self._db

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot use the store {self._name}: {error}") from None
        except (sqlite3.DatabaseError, zlib.error, TypeError, UnicodeDecodeError) as error:
            self._damaged = True
            raise InputError(
                f"the store {self._name} is damaged ({error}); restore a copy or name another file"
            ) from None


def _packed(data: Any) -> bytes:
    return zlib.compress(json.dumps(data).encode(), 1)


def _unpacked(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))
