"""Start, supervise and stop the outputs. One that fails is started again and troubles no other."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable

from monitor.config import Config
from monitor.errors import InputError
from monitor.tracking.station import Station

_RESTART_S = 5.0
_FAREWELL_S = 2.0

_log = logging.getLogger(__name__)


class Outputs:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._tasks: list[asyncio.Task[None]] = []
        self._web = contextlib.AsyncExitStack()

    async def start(self) -> None:
        """Raises InputError or OperationError if the dashboard cannot be served."""
        config = self._station.config
        # Each import costs megabytes, so it is made only for an output that is configured.
        if config.mqtt or config.webhook:
            from monitor.mqtt import outputs

            for name, run in outputs(self._station).items():
                self._tasks.append(asyncio.create_task(supervise(name, run), name=name))
        if config.web:
            from monitor.web.server import serve

            await self._web.enter_async_context(serve(self._station))

    async def try_web(self, config: Config) -> None:
        """Find out, with the outputs stopped, whether another config's dashboard could be served."""
        if config.web and config.web != self._station.config.web:
            config.web.read_token()
            try:
                server = await asyncio.get_running_loop().create_server(
                    asyncio.Protocol, config.web.host, config.web.port
                )
            except OSError as error:
                raise InputError(f"web.port: cannot listen on {config.web.url}: {error.strerror}") from None
            server.close()

    async def stop(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        await self._web.aclose()
        if tasks:
            _, lingering = await asyncio.wait(tasks, timeout=_FAREWELL_S)
            for task in lingering:
                task.cancel()


async def supervise(name: str, run: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            await run()
            return
        except Exception:
            task = asyncio.current_task()
            if task and task.cancelling():
                raise asyncio.CancelledError from None
            _log.exception("The %s task failed, and starts again in %.0f s", name, _RESTART_S)
        await asyncio.sleep(_RESTART_S)
