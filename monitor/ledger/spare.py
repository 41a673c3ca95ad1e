"""A second copy of the counters, outside SQLite, that outlives a cut-off WAL or a damaged ledger.

`spare/base` holds the base documents and the newest service actions. The checkpoints since then take turns in
`spare/latest-0` and `latest-1`, so that a power cut can tear only the one being written. A file that fails
its checksum is passed over.
"""

import json
import os
import sqlite3
import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from monitor.ledger import files
from monitor.ledger.checkpoint import Checkpoint, Packed, read_packed, to_json, unpack

SERVICES_KEPT = 50

_HEADER = struct.Struct(">II")  # the length and CRC-32 of what follows


class Spare(NamedTuple):
    checkpoint: Checkpoint
    services: list[list[Any]]  # rows of the service log


def write_base(folder: Path, checkpoint: Checkpoint, services: list[Any]) -> None:
    files.make_folder(folder / files.SPARE)
    content = {
        "ledger_id": checkpoint.ledger_id,
        "number": checkpoint.base_number,
        "time_s": checkpoint.time_s,
        "documents": checkpoint.base,
        "services": services,
    }
    draft = folder / files.SPARE / "base.new"
    draft.unlink(missing_ok=True)
    _write(draft, zlib.compress(to_json(content).encode()))
    files.put_in_place(draft, draft.with_name("base"))


def write_latest(folder: Path, packed: Packed, *, flush: bool) -> None:
    path = folder / files.SPARE / f"latest-{packed.number % 2}"
    _write(path, to_json(packed[:-1]).encode() + b"\n" + packed.changes)
    if flush:
        files.sync(path)


def _write(path: Path, content: bytes) -> None:
    """Overwrite in place, which writes no more pages than the content fills."""
    is_new = not path.exists()
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644), "wb") as file:
        if is_new:
            files.hand_over(path)
            files.sync(path.parent)
        file.write(_HEADER.pack(len(content), zlib.crc32(content)) + content)


def _read(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
        length, crc = _HEADER.unpack_from(data)
    except (OSError, struct.error):
        return None
    content = data[_HEADER.size : _HEADER.size + length]
    return content if zlib.crc32(content) == crc else None


def _later(folder: Path, ledger_id: str, base_number: int, number: int) -> Packed | None:
    found = None
    for slot in (0, 1):
        if content := _read(folder / files.SPARE / f"latest-{slot}"):
            head, _, changes = content.partition(b"\n")
            latest = Packed._make([*json.loads(head), changes])
            if latest[:2] == (ledger_id, base_number) and latest.number > number:
                found, number = latest, latest.number
    return found


def newest_packed(connection: sqlite3.Connection, path: Path) -> Packed:
    """The checkpoint in SQLite, or a later one on the same base in the spare."""
    packed = read_packed(connection, path)
    return _later(path.parent, packed.ledger_id, packed.base_number, packed.number) or packed


def read_spare(folder: Path) -> Spare | None:
    path = folder / files.SPARE / "base"
    content = _read(path)
    if not content:
        return None
    base = json.loads(zlib.decompress(content))
    ledger_id, number, documents = base["ledger_id"], base["number"], base["documents"]
    if latest := _later(folder, ledger_id, number, number):
        return Spare(unpack(latest, documents, path), base["services"])
    return Spare(
        Checkpoint(ledger_id, number, base["time_s"], documents, number, documents), base["services"]
    )
