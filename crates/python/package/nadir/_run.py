"""Attends to a run: serves its calls, shows its progress and hands on its results."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Generator, Mapping
from dataclasses import dataclass

from . import _native
from ._errors import NadirWarning, ProblemError, warn
from ._progress import Progress
from ._reader import Result, _result
from ._values import Description, PlainArray

File = str | os.PathLike[str]

# The one notice that is no doubt, and those by which the grid is not the description's own.
_CHOICE = "chose the grid"
_UNSTATED = (_CHOICE, "took the grid")
_FAILURES = {"memory": MemoryError, "missing": FileNotFoundError, "unreadable": OSError}

_QUICK_SECONDS = 0.01
# What fixed the size of the last lone job, if that took less time.
_quick: object = None


@dataclass
class Options:
    """What a call asks for beside its problem."""

    state: bool
    history: bool
    threads: int | None
    simd: str
    progress: bool | None

    def flags(self) -> tuple[bool, bool, str | None, str]:
        """As the native part takes them."""
        threads = None if self.threads is None else str(self.threads)
        return bool(self.state), bool(self.history), threads, str(self.simd)


def results(
    file: File | None, tables: Mapping[str, object], options: Options
) -> Generator[Result, None, None]:
    """Takes in the problem as it is now. Solving begins when the first result is asked for."""
    return _attend(_path(file), Description(tables), options, [], is_lone=False)


def lone_result(file: File | None, tables: Mapping[str, object], options: Options) -> Result:
    """The result of a problem of one point. After a quick one like it, this thread tries first."""
    global _quick
    path, description, began = _path(file), Description(tables), time.monotonic()
    kind = _version(path), [entry for entry in description.entries if entry[0] == "grid"]
    told: list[str] = []

    def sample(number: int, coordinates: list[bytes]) -> PlainArray | None:
        try:
            return description.sample(number, coordinates)
        except Exception:
            return None

    was_quick = kind == _quick
    if was_quick and (found := _native.attempt(path, description.entries, options.flags(), sample)):
        told, result = found[0], _result(*found[1])
        _tell(told)
    else:
        [result] = _attend(path, description, options, told, is_lone=True)
    is_stated = not any(notice.startswith(_UNSTATED) for notice in told)
    _quick = kind if is_stated and time.monotonic() - began < _QUICK_SECONDS else None
    return result


def _version(path: str | None) -> object:
    """What changes if the file does."""
    try:
        return path and (path, os.stat(path).st_mtime_ns)
    except (OSError, ValueError):
        return object()


def _path(file: File | None) -> str | None:
    if not isinstance(file, (str, os.PathLike, type(None))):
        raise TypeError("the first argument is a problem file's path; tables go in as **keywords")
    return None if file is None else os.fspath(file)


def _attend(
    path: str | None, description: Description, options: Options, told: list[str], *, is_lone: bool
) -> Generator[Result, None, None]:
    """Has a worker solve, and adds its notices to `told`."""
    progress = Progress(options.progress)
    # A function may fail where that does no harm, such as beyond the box.
    raised: Exception | None = None
    run = _native.Run(path, description.entries, options.flags(), is_lone)
    try:
        while True:
            match run.wait():
                case "end", last:
                    break
                case "result", (record, block), count:
                    progress.done, progress.count = progress.done + 1, count
                    yield _result(record, block)
                case "call", number, coordinates:
                    try:
                        run.answer(description.sample(number, coordinates))
                    except Exception as error:
                        raised = error
                        run.decline(_reason(error))
                case "progress", text, count:
                    progress.activity, progress.count = text, count
                case "notices", notices:
                    progress.clear()
                    told += notices
                    _tell(notices)
                case "failed", "problem", key, message:
                    is_cause = raised is not None and type(raised).__name__ in message
                    raise ProblemError(message, key) from (raised if is_cause else None)
                case "failed", kind, _, message:
                    raise _FAILURES.get(kind, RuntimeError)(message)
            progress.show()
    finally:
        run.close()
        progress.clear()
    if last is not None:
        yield _result(*last)


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".encode(errors="replace").decode()


def _tell(notices: list[str]) -> None:
    for notice in notices:
        if notice.startswith(_CHOICE):
            logging.getLogger("nadir").info("%s", notice)
        else:
            warn(NadirWarning(notice))
