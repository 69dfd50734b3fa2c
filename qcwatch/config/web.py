"""The [web] section."""

import ipaddress
import re
import socket
from collections.abc import Mapping
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Annotated
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator

from qcwatch.config.base import ConfigPath, Duration, Label, Section

_EVERY_ADDRESS = ("0.0.0.0", "::")
_URL = re.compile(r"https?://([\w.-]+|\[[0-9a-f]*:[0-9a-f:]+\])(:\d{1,5})?(/[\w.~-]+)*/?", re.ASCII)


def _address(listen: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{listen}")
        if parts.hostname and parts.port is not None and parts.netloc == listen and "@" not in listen:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError(f'{listen!r} is not an address and a port; write such as "127.0.0.1:8750", or "" for no server')


def _listen(listen: str) -> str:
    if listen:
        _address(listen)
    return listen


def _url(url: str) -> str:
    if url and not _URL.fullmatch(url):
        raise ValueError(f'{url!r} is not the address of the pages; write such as "http://lab-pc:8750"')
    return url.rstrip("/")


def _folder(path: Path) -> Path:
    if not path.is_dir():
        raise ValueError(f"{path} is not a folder; make it, or leave this key out")
    return path


def _lasting(span: timedelta) -> timedelta:
    if span < timedelta(minutes=1):
        raise ValueError('is too short to do anything in; write "1m" or more')
    return span


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def page_path(page: str, query: Mapping[str, object]) -> str:
    """Names go in the query, since a slash or a dot in one would not survive in the path."""
    given = "&".join(f"{_quoted(key)}={_quoted(str(value))}" for key, value in query.items() if value is not None)
    return f"/{quote(page)}?{given}" if given else f"/{quote(page)}"


@lru_cache(maxsize=256)
def _quoted(text: str) -> str:
    return quote(text, safe="")


class WebSettings(Section):
    listen: Annotated[str, AfterValidator(_listen)] = "127.0.0.1:8750"
    static: ConfigPath = Path("status")
    url: Annotated[str, AfterValidator(_url)] = ""
    hosts: tuple[Label, ...] = ()
    open_reading: bool | None = None
    session: Annotated[Duration, AfterValidator(_lasting)] = timedelta(hours=12)
    templates: Annotated[ConfigPath, AfterValidator(_folder)] | None = None

    @property
    def address(self) -> tuple[str, int]:
        return _address(self.listen)

    @property
    def reading_needs_sign_in(self) -> bool:
        if self.open_reading is not None:
            return not self.open_reading
        # A server on loopback with a public url stands behind a proxy, so others can reach it.
        hosts = [self.address[0] if self.listen else None, urlsplit(self.url).hostname, *self.hosts]
        return not all(is_loopback(host) for host in hosts if host)

    @property
    def base_url(self) -> str | None:
        """Where a link from outside the pages starts, without a last slash. None where nothing is served."""
        if self.url or not self.listen:
            return self.url or None
        host, port = self.address
        host = socket.gethostname().lower() if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        return f"http://{host}:{port}" if port else None

    def link(self, page: str = "", **query: object) -> str | None:
        return self.base_url and self.base_url + page_path(page, query)
