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


def json_pieces(value: object) -> Iterator[str]:
    """JSON with a piece for each member. An iterator becomes an array."""
    if isinstance(value, Mapping):
        yield "{"
        for index, (key, member) in enumerate(list(value.items())):
            yield f"{', ' if index else ''}{json.dumps(key)}: {json.dumps(member)}"
        yield "}"
    elif isinstance(value, list | Iterator):
        yield "["
        for index, member in enumerate(value):
            yield f"{', ' if index else ''}{json.dumps(member)}"
        yield "]"
    else:
        yield json.dumps(value)
