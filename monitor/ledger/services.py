"""The service log. It is never trimmed."""

import json
import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any

from monitor.ledger.checkpoint import to_json
from monitor.ledger.connection import newest, storable
from monitor.ledger.records import ServiceEntry


def add(connection: sqlite3.Connection, entries: Iterable[ServiceEntry]) -> None:
    add_rows(connection, map(_row, entries))


def _row(entry: ServiceEntry) -> tuple[Any, ...]:
    texts = (entry.component, entry.action, entry.source, entry.value, entry.name, entry.note)
    before = entry.before and to_json(entry.before)
    return (entry.number, entry.time_s, *map(storable, texts), before, entry.undoes)


def add_rows(connection: sqlite3.Connection, rows: Iterable[Sequence[Any]]) -> None:
    connection.executemany("INSERT OR IGNORE INTO service_log VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def newest_rows(connection: sqlite3.Connection, component: str | None, limit: int | None) -> list[Any]:
    return newest(connection, "SELECT * FROM service_log", component, limit)


def query(connection: sqlite3.Connection, component: str | None, limit: int | None) -> list[ServiceEntry]:
    return [
        ServiceEntry(*row, before=before and json.loads(before), undoes=undoes)  # type: ignore[misc]
        for *row, before, undoes in newest_rows(connection, component, limit)
    ]
