"""Long answers are made in short steps, because they share the event loop with the polling.

A thread would be no better: while it runs Python, the loop waits for the interpreter lock at every turn.
"""

import asyncio
import json
import time
from collections.abc import Iterable, Iterator, Mapping

_STEP_S = 0.0003


async def gather(pieces: Iterable[str]) -> bytes:
    """Join lazily made pieces, giving way to other tasks as often as a step is up."""
    done: list[bytes] = []
    pause_at = time.perf_counter() + _STEP_S
    for piece in pieces:
        done.append(piece.encode(errors="replace"))
        if time.perf_counter() > pause_at:
            await asyncio.sleep(0)
            pause_at = time.perf_counter() + _STEP_S
    return b"".join(done)


def json_pieces(value: object, depth: int = 1) -> Iterator[str]:
    """JSON in pieces, one for each member `depth` levels down. An iterator becomes an array."""
    if depth and isinstance(value, Mapping):
        yield "{"
        for index, (key, member) in enumerate(list(value.items())):
            yield f"{', ' if index else ''}{json.dumps(key)}: "
            yield from json_pieces(member, depth - 1)
        yield "}"
    elif depth and isinstance(value, list | Iterator):
        yield "["
        for index, member in enumerate(value):
            yield ", " if index else ""
            yield from json_pieces(member, depth - 1)
        yield "]"
    else:
        yield json.dumps(value, allow_nan=False)
