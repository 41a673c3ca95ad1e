"""The `[web]` table: where the dashboard listens, and who may change things through it."""

import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from monitor.config.tables import Problems, Table
from monitor.errors import InputError

SHORTEST_TOKEN = 8
_HOST_NAME = re.compile(r"[a-z0-9_]([a-z0-9_.-]{0,251}[a-z0-9])?")


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _check_host(text: str) -> str:
    host = text.strip().strip("[]").lower().removesuffix(".")
    if not is_address(host) and not _HOST_NAME.fullmatch(host):
        raise ValueError(
            f'{text!r} is not a host; write a name or address alone, like "gateway-3.local" or "0.0.0.0"'
        )
    return host


def _check_token(text: str) -> str:
    token = text.strip()
    if len(token) < SHORTEST_TOKEN:
        raise ValueError(f"the token is too easy to guess; use at least {SHORTEST_TOKEN} characters")
    if not (token.isascii() and token.isprintable()):
        raise ValueError("the token travels in an HTTP header; use ASCII letters, digits and punctuation")
    return token


Host = Annotated[str, AfterValidator(_check_host)]


class WebTable(Table):
    """The dashboard and the HTTP API. Without a token they are read-only."""

    host: Host = "127.0.0.1"
    """The address to listen on. "0.0.0.0" opens the dashboard to the network."""
    port: int = Field(8080, ge=1, le=65535, strict=True)
    token: Annotated[str, AfterValidator(_check_token)] | None = Field(None, repr=False)
    """What a browser or client must give to acknowledge, shelve or record a service."""
    token_file: Path | None = None
    """A file that holds the token."""
    token_env: str | None = Field(None, min_length=1)
    """An environment variable that holds the token."""
    allowed_hosts: tuple[Host, ...] = ()
    """Names that the dashboard may be opened by, beside addresses, localhost and this machine's name."""

    def resolve(self, folder: Path, problems: Problems) -> Self:
        given = [key for key in ("token", "token_file", "token_env") if getattr(self, key) is not None]
        if len(given) > 1:
            problems.add(f"web.{given[1]}", f"{given[0]} is set too; keep one of them")
        if self.token_file is None:
            return self
        return self.model_copy(update={"token_file": (folder / self.token_file).absolute()})

    @property
    def url(self) -> str:
        """Where a browser on this machine finds the dashboard."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://[{host}]:{self.port}/" if ":" in host else f"http://{host}:{self.port}/"

    def read_token(self) -> str | None:
        """Read when the server starts rather than with the config, which other commands load without it."""
        if self.token_file is not None:
            key, text = "token_file", self._read_token_file(self.token_file)
        elif self.token_env is not None:
            if self.token_env not in os.environ:
                raise InputError(f"web.token_env: the environment variable {self.token_env} is not set")
            key, text = "token_env", os.environ[self.token_env]
        else:
            return self.token
        try:
            return _check_token(text)
        except ValueError as error:
            raise InputError(f"web.{key}: {error}") from None

    @staticmethod
    def _read_token_file(path: Path) -> str:
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"web.token_file: cannot read {path}: {error.strerror}") from None
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return data.decode(encoding, errors="replace")
