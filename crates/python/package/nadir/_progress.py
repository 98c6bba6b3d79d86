"""One line of progress, in a terminal or a notebook."""

from __future__ import annotations

import shutil
import sys
import time

_QUIET_SECONDS = 1.0
_SECONDS_A_LINE = 0.2
_BAR = 20


class Progress:
    """Shows once the work has lasted a second, and leaves nothing behind."""

    def __init__(self, wanted: bool | None) -> None:
        self.done = self.count = 0
        self.activity = "preparing"
        self._wanted = wanted
        self._began = time.monotonic()
        self._due = self._began + _QUIET_SECONDS
        self._width = 0

    def show(self) -> None:
        """Draws the line, if that is due."""
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _SECONDS_A_LINE
        if self._wanted is None:
            self._wanted = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        if self._wanted:
            line = f"nadir: {self._state(now - self._began)}"
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def _state(self, seconds: float) -> str:
        if self.count <= 1:
            return f"{seconds:.0f} s, {self.activity}"
        bar = "#" * (_BAR * self.done // self.count)
        rest = self.activity
        if self.done:
            rest = f"about {seconds * (self.count / self.done - 1):.0f} s left"
        return f"[{bar:-<{_BAR}}] {self.done}/{self.count}, {seconds:.0f} s, {rest}"

    def clear(self) -> None:
        """Takes the line away, so that something else can be printed."""
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0
