"""The package's functions."""

from __future__ import annotations

import importlib
import os
import re
from collections import Counter
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import TYPE_CHECKING, BinaryIO, cast

from . import _native, _reader
from ._errors import ConvergenceWarning, NadirWarning, ProblemError, warn
from ._reader import Result, StreamError, read
from ._run import File, Options, lone_result, results

if TYPE_CHECKING:
    import xarray

__all__ = ["Result", "StreamError", "dataset", "iterate", "read", "scan", "solve"]

_reader._draw = _native.png


def solve(
    file: File | None = None,
    *,
    state: bool = True,
    history: bool = False,
    threads: int | None = None,
    simd: str = "auto",
    progress: bool | None = None,
    **tables: object,
) -> Result:
    """Computes one ground state.

    Args:
        file: a problem file.
        state: whether the result holds the wave function, and any modes.
        history: whether it holds the energy and the stopping measure at every step.
        threads: how many threads solve; by default, one a core.
        simd: the instruction set, as for `nadir --simd`.
        progress: whether work that lasts shows its progress; by default, in a terminal or notebook.
        **tables: the tables of a problem file as dicts, such as `model=dict(beta=300)`. Their keys
            override the file's, and None takes one out. A potential or a start is an expression, an
            array on the grid or a function of the coordinates; a start also an earlier result.

    Raises:
        ProblemError: a key is unknown, missing or wrong.
        MemoryError: the problem does not fit in this machine.

    Warns:
        NadirWarning: for each reason to doubt the result.
        ConvergenceWarning: its status is not `converged`.
    """
    result = lone_result(file, tables, Options(state, history, threads, simd, progress))
    if result.columns["status"] == "invalid":
        advice = result.advice["invalid"]
        key = re.match(r"`(\w+)`", advice)
        raise ProblemError(advice, key[1] if key else None)
    for name in result.advice:
        _warn_of(result, name, "")
    return result


def iterate(
    file: File | None = None,
    *,
    state: bool = True,
    history: bool = False,
    threads: int | None = None,
    simd: str = "auto",
    progress: bool | None = None,
    **tables: object,
) -> Generator[Result, None, None]:
    """Yields the results of a scan in order as they arrive, in constant memory and without xarray.

    It takes what `solve` takes, and `scan=dict(...)`. A point that fails is a result with that
    status. Each kind of warning is issued once, at its first point. Closing or dropping the
    iterator stops the work.
    """
    return _warning_at_once(results(file, tables, Options(state, history, threads, simd, progress)))


def scan(
    file: File | None = None,
    *,
    state: bool = False,
    history: bool = False,
    threads: int | None = None,
    simd: str = "auto",
    progress: bool | None = None,
    **tables: object,
) -> xarray.Dataset:
    """Solves a scan, and gives a variable for each column, with the scanned names as dimensions.

    It takes what `solve` takes, and `scan=dict(...)`; states are kept only with `state=True`.
    `status`, `converged` and `warnings` mark the points that failed or are in doubt. Each kind of
    warning is issued once, with its count.
    """
    _require_xarray("iterate")
    from ._dataset import gather

    options = Options(state, history, threads, simd, progress)
    with closing(results(file, tables, options)) as solved:
        return gather(_warning_at_the_end(solved), state=state, history=history)


def dataset(
    source: File | BinaryIO | Iterable[Result] | None = None,
    *,
    state: bool = False,
    history: bool = False,
) -> xarray.Dataset:
    """What `scan` gives, from a result stream (as for `read`) or from any results.

    The points that an unfinished scan lacks have the status `missing`.
    """
    _require_xarray("read")
    from ._dataset import gather

    if source is None or isinstance(source, (str, os.PathLike)) or hasattr(source, "read"):
        source = read(cast("File | BinaryIO | None", source))
    return gather(_warning_at_the_end(source), state=state, history=history)


def _require_xarray(alternative: str) -> None:
    try:
        importlib.import_module("xarray")
    except ImportError as cause:
        raise ImportError(
            f"a Dataset needs xarray: `pip install xarray`, or take the results one by one from "
            f"nadir.{alternative}",
            name="xarray",
        ) from cause


def _warn_of(result: Result, name: str, where: str) -> None:
    kind = ConvergenceWarning if name == result.columns["status"] else NadirWarning
    warn(kind(f"{name}{where}: {result.advice[name]}", name))


def _place(result: Result) -> str:
    pairs = ", ".join(f"{name} = {value}" for name, value in result.scanned.items())
    return pairs or f"index {result.columns['index']}"


def _warning_at_once(solved: Generator[Result, None, None]) -> Generator[Result, None, None]:
    seen: set[str] = set()
    with closing(solved):
        for result in solved:
            for name in [name for name in result.advice if name not in seen]:
                seen.add(name)
                _warn_of(result, name, f", first at {_place(result)}")
            yield result


def _warning_at_the_end(solved: Iterable[Result]) -> Generator[Result, None, None]:
    first: dict[str, Result] = {}
    counts: Counter[str] = Counter()
    total = 0
    for result in solved:
        total += 1
        for name in result.advice:
            first.setdefault(name, result)
            counts[name] += 1
        yield result
    for name, result in first.items():
        _warn_of(result, name, f" at {counts[name]} of {total} points, first at {_place(result)}")
