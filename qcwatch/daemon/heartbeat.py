"""The daemon's word to the gate, renewed every second. It is a file, so that it can speak of a store that is stuck."""

import json
import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcwatch.drafts import drafted
from qcwatch.gate import heartbeat_path

log = logging.getLogger(__name__)

_ROOM = 4096  # spare bytes, in which a full disk can still be reported


class Heartbeat:
    def __init__(self, store_path: Path) -> None:
        self._path = Path(heartbeat_path(store_path))
        self._failing = False

    def write(self, beat: dict[str, Any]) -> None:
        content = json.dumps(beat).encode()
        try:
            try:
                self._replace(content + b" " * _ROOM)
            except OSError:
                self._overwrite(content)
            self._failing = False
        except OSError as error:
            # The last beat may vouch for what is now in doubt.
            self.remove()
            if not self._failing:
                log.error("%s cannot be written (%s), so the gate says unknown.", self._path, error.strerror)
            self._failing = True

    def _replace(self, content: bytes) -> None:
        with drafted(self._path) as draft:
            draft.write_bytes(content)

    def _overwrite(self, content: bytes) -> None:
        """Needs no new space. A reader that catches it half done finds no valid beat, which is the safe side."""
        with open(self._path, "r+b") as file:
            file.write(content.ljust(os.fstat(file.fileno()).st_size))

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()
