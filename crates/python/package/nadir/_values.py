"""Python's values in the few forms that the native part takes. What they mean is decided there.

A plain value is None, a bool, a float, a str, a list or a dict of plain values, an array as
(shape, real parts, imaginary parts), a function as (number, dimensions), or a result as its frame.
"""

from __future__ import annotations

import inspect
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import ProblemError
from ._reader import Result

PlainArray = tuple[tuple[int, ...], bytes, bytes | None]

# Deeper than any key nests, so only a list that holds itself gets there.
_MOST_DEPTH = 16
_AXES = ["x", "y", "z"]


class Description:
    """The keys that a call sets, and the functions among their values."""

    def __init__(self, tables: Mapping[str, object]) -> None:
        self.functions: list[Callable[..., object]] = []
        self.entries: list[tuple[str, str, object]] = []
        for section, table in tables.items():
            if table is None:
                continue
            if section == "start" and not isinstance(table, Mapping):
                key = "file" if isinstance(table, os.PathLike) else "state"
                table = dict.fromkeys(["file", "index", "state", "phase"]) | {key: table}
            if not isinstance(table, Mapping):
                raise ProblemError(
                    f"`{section}` is neither an option nor a table; a key goes in the dict of its "
                    "table, as in model=dict(beta=300)",
                    section,
                )
            for key, value in table.items():
                self.entries.append((section, str(key), self._checked(str(key), value)))

    def _checked(self, key: str, value: object) -> object:
        try:
            return None if value is None else self._plain(value, 0)
        except (TypeError, ValueError, OverflowError) as cause:
            raise ProblemError(f"`{key}` cannot take this value: {cause}", key) from None

    def _plain(self, value: object, depth: int) -> object:
        if isinstance(value, (bool, np.bool_)):
            return bool(value)
        if isinstance(value, str):
            return value.encode().decode()  # which refuses a lone surrogate
        if isinstance(value, (float, int, numbers.Real)):
            return float(value)
        if depth > _MOST_DEPTH:
            raise ValueError("it is nested too deeply")
        if isinstance(value, Sequence) and not isinstance(value, (bytes, bytearray)):
            return [self._plain(entry, depth + 1) for entry in value]
        if isinstance(value, Mapping):
            return {str(key): self._plain(entry, depth + 1) for key, entry in value.items()}
        if isinstance(value, os.PathLike):
            return self._plain(os.fsdecode(value), depth)
        if isinstance(value, Result):
            if value.state is None:
                raise ValueError("this result holds no state; solve it again with state=True")
            return value._frame()
        if callable(value):
            names = _coordinates(value)
            self.functions.append(_in_order(value, names))
            return len(self.functions) - 1, len(names) if 1 <= len(names) <= 3 else None
        if hasattr(value, "__array__") and not isinstance(value, np.generic):
            array = _bare(value)
            is_numeric = array.ndim > 0 and array.dtype.kind in "biufc"
            return plain_array(array) if is_numeric else self._plain(array.tolist(), depth + 1)
        raise TypeError(
            f"it is of type {type(value).__name__}; give a real number, a text, a list, a dict, an "
            "array or a function"
        )

    def sample(self, number: int, coordinates: list[bytes]) -> PlainArray:
        """The values of a function on the grid with these doubles along each axis."""
        # Whole views rather than open ones, so that masks and `x.shape` work as after `meshgrid`.
        shape = [len(axis) // 8 for axis in coordinates]
        views = [
            np.ndarray(shape, np.float64, axis, strides=[8 * (a == b) for b in range(len(shape))])
            for a, axis in enumerate(coordinates)
        ]
        # A value that is not finite is reported where it matters, with its place.
        with np.errstate(all="ignore"):
            values = self.functions[number](*views)
        array = _bare(values)
        if array.dtype.kind not in "biufc":
            raise TypeError(f"it returned a {type(values).__name__} that holds no numbers")
        return plain_array(array)


def _bare(value: object) -> np.ndarray[Any, Any]:
    """`value` as an array, with x first, unless that would silently drop a unit or a mask."""
    if hasattr(type(value), "unit") or hasattr(type(value), "units"):
        raise TypeError('it carries a unit of another library; write a text such as "50 Hz"')
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise ValueError("some of its values are masked; fill them in")
    # xarray names its axes.
    names = list(getattr(value, "dims", ()))
    if named := [names.index(axis) for axis in _AXES if axis in names]:
        return np.moveaxis(np.asarray(value), named, sorted(named))
    return np.asarray(value)


def plain_array(array: np.ndarray[Any, Any]) -> PlainArray:
    """`array` in C order and double precision."""
    real = np.asarray(array.real, dtype=np.float64).tobytes()
    if array.dtype.kind != "c":
        return array.shape, real, None
    return array.shape, real, np.asarray(array.imag, dtype=np.float64).tobytes()


def _coordinates(function: Callable[..., object]) -> list[str]:
    """The names of the coordinates that `function` takes, if its signature tells."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return []
    return [
        p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty
    ]


def _in_order(function: Callable[..., object], names: list[str]) -> Callable[..., object]:
    """`function` as one of x, y, z, where its `names` are those in another order."""
    if sorted(names) != _AXES[: len(names)] or names == sorted(names):
        return function
    return lambda *axes: function(*(axes[_AXES.index(name)] for name in names))
