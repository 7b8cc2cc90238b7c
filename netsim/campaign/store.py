"""The campaign store is one SQLite file that holds finished batches and result rows."""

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
    # `point` is a network's identity. Batch -1, of 0 trials, holds its thresholds and gains.
    # Batch -2 holds the tables of nodes and bits, under a result's `scenario` and `point`.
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
    """The scenario, point, trials and strategies that a point's result rows came from."""

    scenario: str  # a digest of its keys, without those that say when to stop
    point: str
    trials: int
    strategies: Mapping[str, str]  # the code digest of each of the user's strategies, by name


def is_database(path: files.AnyPath) -> bool:
    return _header(path) is not None


def _header(path: files.AnyPath) -> tuple[int, int] | None:
    """Return a database's application id and format version, or None for another kind of file.

    Only SQLite may open the file, since closing any other handle on it drops all of this process's
    locks. The file is opened as immutable, so SQLite neither waits for it nor writes to it.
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
    """An open campaign store.

    Work is keyed by its point and batch, so two runs that compute the same batch leave one copy.
    """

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
        with self._reporting_errors():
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
        """Return the stored data of a batch, or None if the store does not have it."""
        # The key is read again from the row itself, in case a damaged index leads to another.
        query = """SELECT point, batch, trials, data FROM work WHERE rowid =
            (SELECT rowid FROM work WHERE point = ? AND batch = ? AND trials = ?)"""
        with self._reporting_errors():
            found = self._db.execute(query, (point, batch, trials)).fetchone()
            if found and found[:3] != (point, batch, trials):
                raise sqlite3.DatabaseError("its index is wrong")
            return None if found is None else _unpacked(found[3])

    def newest_series(self, prefix: str) -> str | None:
        """Return the rest of the most recently written key that starts with `prefix`."""
        query = "SELECT point FROM work WHERE point BETWEEN ? AND ? ORDER BY rowid DESC LIMIT 1"
        with self._reporting_errors():
            found = self._db.execute(query, (prefix, f"{prefix}~")).fetchone()
        return found[0].removeprefix(prefix) if found else None

    def batches(self, point: str) -> list[tuple[int, int]]:
        """Return the number and the trials of each batch that is stored for a point."""
        query = "SELECT batch, trials FROM work WHERE point = ? AND batch >= 0"
        with self._reporting_errors():
            return self._db.execute(query, (point,)).fetchall()

    def add_work(self, point: str, batch: int, trials: int, data: Any) -> None:
        values = point, batch, trials, _packed(data)
        self._queue(("INSERT OR IGNORE INTO work VALUES (?, ?, ?, ?)", values))

    def add_rows(self, position: int, origin: Origin, rows: Any, details: Any = None) -> None:
        """Store a point's result rows in place of those of other runs of the same scenario.

        If another run has more trials of the same point, its rows are kept instead.
        """
        scenario, point, trials, strategies = origin
        codes = json.dumps({name: DIGEST_PREFIX + code for name, code in strategies.items()})
        others, run = "FROM results WHERE scenario = ? AND run != ?", self._run
        superseded = f"DELETE {others} AND (point != ? OR trials <= ?)"
        insert = f"""INSERT OR REPLACE INTO results SELECT ?, ?, ?, ?, ?, ?, ?
            WHERE NOT EXISTS (SELECT 1 {others} AND point = ?)"""
        row = run, position, scenario, point, trials, codes, _packed(rows)
        self.add_work(scenario + point, _DETAILS, trials, details)
        self._queue(
            (superseded, (scenario, run, point, trials)), (insert, (*row, scenario, run, point))
        )

    def retire(self, strategy: str, code: str) -> None:
        """Drop other runs' rows whose strategy had this name but other code. Their batches stay."""
        stale = f"""DELETE FROM results WHERE run != ?1 AND EXISTS (
            SELECT 1 FROM json_each(strategies) WHERE key = ?2
            AND value LIKE '{DIGEST_PREFIX}%' AND value != ?3)"""
        self._queue((stale, (self._run, strategy, DIGEST_PREFIX + code)))

    def points(self, with_details: bool) -> list[tuple[Any, Any | None]]:
        """Return each finished point's rows and, if wanted and stored, its further tables."""
        with self._reporting_errors():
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
        """Return the names of the user's strategies at each point, in the order of `points`."""
        with self._reporting_errors():
            query = "SELECT strategies FROM results ORDER BY run, position"
            return [list(json.loads(text)) for (text,) in self._db.execute(query)]

    def commit(self) -> None:
        """Write the queued statements in one transaction.

        Ctrl-C may arrive at any line, so every statement must be safe to run twice.
        """
        if self._queued and not self._damaged:
            with self._reporting_errors(), self._transaction():
                for statement in self._queued:
                    self._db.execute(*statement)
            self._queued.clear()
        self._committed = time.monotonic()

    def _queue(self, *statements: tuple[str, tuple[Any, ...]]) -> None:
        self._queued.extend(statements)
        if time.monotonic() - self._committed > _COMMIT_SECONDS:
            self.commit()

    def _check_header(self, location: Path) -> None:
        """Refuse a foreign or newer file before connecting, since connecting may write to it."""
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
        """Check that the database can be read and, if it is `writable`, register a new run.

        Damage elsewhere is found when it is read, by SQLite's checks or zlib's checksum of each
        row.
        """
        self._has_tables()
        if writable:
            with self._transaction():
                for statement in () if self._has_tables() else _SCHEMA:
                    self._db.execute(statement)
                self._run = self._db.execute("INSERT INTO runs DEFAULT VALUES").lastrowid

    def _has_tables(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is not None

    def _transaction(self) -> sqlite3.Connection:
        """Begin a transaction, which a `with` statement then commits or rolls back."""
        self._db.rollback()  # Ctrl-C may have left a transaction open
        self._db.execute("BEGIN IMMEDIATE")
        return self._db

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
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
