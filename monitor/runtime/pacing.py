"""Work that shares the event loop with the polling, and is not cut short by a cancellation."""

import asyncio
import time
from collections.abc import Awaitable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")

_SLICE_S = 0.001


async def in_slices(steps: Iterable[object]) -> None:
    """Run the steps, and let due polls go first about every millisecond."""
    deadline = time.perf_counter() + _SLICE_S
    for _ in steps:
        if time.perf_counter() >= deadline:
            # A poll takes several turns of the loop: its timer, its task and its reply.
            for _ in range(3):
                await asyncio.sleep(0)
            deadline = time.perf_counter() + _SLICE_S


class Shield:
    """Finishes work even if its caller is cancelled: half a block or commit would lose wear."""

    def __init__(self) -> None:
        self._unfinished: set[asyncio.Future[Any]] = set()

    async def __call__(self, work: Awaitable[T]) -> T:
        future = asyncio.ensure_future(work)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return await asyncio.shield(future)

    async def settle(self) -> None:
        await asyncio.gather(*self._unfinished, return_exceptions=True)
