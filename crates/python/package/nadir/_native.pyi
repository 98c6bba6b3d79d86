"""The part in Rust. It takes the plain values of `_values.py`."""

from collections.abc import Callable
from typing import Any

VERSION: str

class Run:
    """Solves a problem on another thread. `flags` are state, history, threads and simd."""

    def __new__(
        cls,
        file: str | None,
        entries: list[tuple[str, str, object]],
        flags: tuple[bool, bool, str | None, str],
        is_lone: bool,
    ) -> Run: ...
    def wait(self) -> tuple[Any, ...]:
        """The next message, within 50 ms and with the GIL released. Its first entry names it:

        nothing
        notices, texts
        progress, text, the number of results to come or 0
        call, a function's number, the doubles along each axis; `answer` or `decline` it
        result, (record, block), the number of results in all
        end, the last (record, block) or None
        failed, kind, key, message
        """

    def answer(self, values: tuple[tuple[int, ...], bytes, bytes | None]) -> None: ...
    def decline(self, reason: str) -> None: ...
    def close(self) -> None:
        """Cancels the run, unless it has ended."""

def attempt(
    file: str | None,
    entries: list[tuple[str, str, object]],
    flags: tuple[bool, bool, str | None, str],
    sample: Callable[[int, list[bytes]], object],
) -> tuple[list[str], tuple[bytes, bytearray]] | None:
    """The notices and the result of a lone job, solved on this thread; None if it fails or lasts.

    `sample` answers as for a `call`, or with None. What it raises ends the attempt.
    """

def png(frame: bytes) -> bytes: ...
def solver_command(line: list[str]) -> int: ...
def tools_command(line: list[str]) -> int: ...
