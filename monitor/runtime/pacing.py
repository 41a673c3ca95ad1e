"""Share the event loop with the polling."""

import asyncio
import time
from collections.abc import Iterable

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
