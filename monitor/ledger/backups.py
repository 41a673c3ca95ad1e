"""Verified copies of the ledger: the automatic ones in `backups/`, and those that users ask for."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from monitor.ledger import files
from monitor.ledger.checkpoint import Checkpoint, read_base, unpack, write_checkpoint
from monitor.ledger.connection import open_database, read
from monitor.ledger.errors import LedgerDamaged, storage_errors
from monitor.ledger.schema import check_version
from monitor.ledger.spare import newest_packed

# A copy costs its size in wear on the card, so the larger the ledger, the rarer and fewer the backups.
_BYTES_PER_S = 4e6 / 86400
_SHORTEST_INTERVAL_S = 3000  # so that an hourly look finds it due
_LONGEST_INTERVAL_S = 14 * 86400
_BYTES_KEPT = 100_000_000
_FEWEST_KEPT, _MOST_KEPT = 2, 5
_JSON_COLUMNS = {"alert_log": "json", "service_log": "state_before", "results": "json", "requests": "json"}
_STAMP = "%Y%m%dT%H%M%SZ"


def read_checkpoint(connection: sqlite3.Connection, path: Path) -> Checkpoint:
    check_version(connection, path)
    return unpack(newest_packed(connection, path), read_base(connection), path)


def verify(path: Path) -> Checkpoint:
    """Check the version, every page, the counters' checksums and the logs' JSON."""

    def check(connection: sqlite3.Connection) -> Checkpoint:
        checkpoint = read_checkpoint(connection, path)
        (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise LedgerDamaged(path, verdict.splitlines()[-1])
        for table, column in _JSON_COLUMNS.items():
            for (text,) in connection.execute(f"SELECT {column} FROM {table} WHERE NOT json_valid({column})"):
                json.loads(text or "null")  # it has the last word, as it also reads NaN
        return checkpoint

    return read(path, check)


@contextmanager
def drafting(target: Path, source: Path | None) -> Iterator[Path]:
    """A compact copy of `source` beside `target`, which is deleted unless it is put in place."""
    draft = target.with_name(f".{target.name}.new")

    def copy_pages(connection: sqlite3.Connection) -> None:
        files.discard(draft)
        connection.execute("COMMIT")  # VACUUM makes its own transaction
        with storage_errors(target, "write"):
            connection.execute("VACUUM INTO CAST(? AS TEXT)", (os.fsencode(draft.absolute()),))

    try:
        with storage_errors(target, "write"):
            files.discard(draft)
            if source:
                read(source, copy_pages)
            yield draft
    finally:
        with suppress(OSError):
            files.discard(draft)


def copy(folder: Path, target: Path) -> Checkpoint:
    """Write the ledger as one verified file. The monitor may be running."""
    source = folder / files.LEDGER
    newest = read(source, lambda connection: read_checkpoint(connection, source))
    with drafting(target, source) as draft:
        try:
            copied = verify(draft)
        except LedgerDamaged as error:
            raise LedgerDamaged(source, error.cause) from error
        if copied.number < newest.number:  # the spare is ahead of SQLite
            copied = newest
            with closing(open_database(draft)) as db, db.atomic():
                write_checkpoint(db.conn, newest, newest.pack())
        files.put_in_place(draft, target)
    return copied


def automatic(folder: Path) -> list[Path]:
    """The automatic backups, newest first."""
    return list(files.numbered(folder / files.BACKUPS, "ledger").values())[::-1]


def interval_s(folder: Path) -> float:
    affordable_s = (folder / files.LEDGER).stat().st_size / _BYTES_PER_S
    return min(max(affordable_s, _SHORTEST_INTERVAL_S), _LONGEST_INTERVAL_S)


def is_due(folder: Path, time_s: float) -> bool:
    try:
        stamp = automatic(folder)[0].stem.split("-")[2]
        last_s = datetime.strptime(stamp, _STAMP).replace(tzinfo=UTC).timestamp()
    except (IndexError, ValueError):
        return True
    return abs(time_s - last_s) >= interval_s(folder)


def back_up(folder: Path, time_s: float) -> None:
    """Check the ledger, add an automatic backup, and only then delete the oldest."""
    verify(folder / files.LEDGER)
    shelf = folder / files.BACKUPS
    files.make_folder(shelf)
    for abandoned in shelf.glob(".ledger-*"):
        abandoned.unlink()
    number = max(files.numbered(shelf, "ledger"), default=0) + 1
    target = shelf / f"ledger-{number:06}-{datetime.fromtimestamp(time_s, UTC):{_STAMP}}.db"
    copy(folder, target)
    files.hand_over(target)
    kept = min(max(_BYTES_KEPT // target.stat().st_size, _FEWEST_KEPT), _MOST_KEPT)
    for old in automatic(folder)[kept:]:
        old.unlink()
