"""Reads nadir's result streams. It needs only NumPy: copy it next to your script.

import nadir

for result in nadir.read("scan.results"):
    print(result.columns["energy"], result.state.shape)
"""

from __future__ import annotations

import math
import os
import re
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

__all__ = ["Result", "StreamError", "read"]

_MAGIC = b"\x89NDR"
_HEADER = struct.Struct("<4sHHIQI")
_COUNT = struct.Struct("<Q")
_TAG = struct.Struct("<I")
_SWITCH = struct.Struct("<?")
_NUMBER = struct.Struct("<d")
_SCALARS = (_SWITCH, struct.Struct("<q"), _NUMBER)  # by their tags
_AXIS = struct.Struct("<ddQI")
_INDEX = struct.Struct("<Q40x")  # with the place and the digest after it
_VERSION = 1
_RESULT_KIND = 3
_MAX_RECORD_BYTES = 1 << 26
_MAX_DOUBLES = 1 << 36
_MAX_POINTS = 1 << 33
_BYTES_A_READ = 1 << 20
_COMPONENT_AXIS = {"state": 0, "potential": 0, "mode_u": 1, "mode_v": 1}
_NANOKELVIN_PER_HERTZ = 6.62607015e-34 / 1.380649e-23 * 1e9  # h / k_B

_T = TypeVar("_T")

# What turns a frame into a PNG picture. The package nadir-bec, which holds this file, sets it.
_draw: Callable[[bytes], bytes] | None = None


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class StreamError(ValueError):
    """A stream is empty, cut, damaged or foreign. Every whole result before has been delivered."""

    offset: int = 0
    """The byte at which the faulty frame begins."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The result of one job. Arrays are in oscillator units."""

    columns: dict[str, Any]
    """The row of `nadir-tools table --json`, with NaN and infinities as themselves."""
    datasets: dict[str, NDArray[Any]]
    """`state`, `potential`, the modes and the histories, where the result holds them."""
    settings: dict[str, Any]
    """The model and the solver's settings."""
    notes: dict[str, Any]
    """Parameters, the potential's expression and laboratory units."""
    advice: dict[str, str]
    """What to change, for each warning and for a status other than `converged`."""
    grid: tuple[tuple[float, float, int, str], ...]
    """The minimum, maximum, points and boundary of each axis."""
    scanned: dict[str, Any] = field(default_factory=dict)
    """The scanned names with their values, slowest first. They follow `index` in `columns`."""
    _record: bytes = b""

    @property
    def axes(self) -> tuple[NDArray[np.float64], ...]:
        """The coordinates of the grid's points along x, y and z."""
        return tuple(_coordinates(*axis) for axis in self.grid)

    @property
    def state(self) -> NDArray[Any] | None:
        """The wave function as [x, y, z], or for a mixture as [component, x, y, z]."""
        return self.datasets.get("state")

    @property
    def mode_u(self) -> NDArray[Any] | None:
        """The u of each Bogoliubov mode: a first axis over the modes, then those of the state."""
        return self.datasets.get("mode_u")

    @property
    def mode_v(self) -> NDArray[Any] | None:
        """The v that goes with `mode_u`."""
        return self.datasets.get("mode_v")

    @property
    def density(self) -> NDArray[np.float64] | None:
        """|state|², indexed as the state is."""
        return None if self.state is None else np.asarray(abs(self.state) ** 2)

    @property
    def lab_axes(self) -> tuple[NDArray[np.float64], ...] | None:
        """The axes in µm; None without `[atoms]`."""
        length = self.notes.get("unit_length_um")
        return None if length is None else tuple(axis * float(length) for axis in self.axes)

    @property
    def lab_density(self) -> NDArray[np.float64] | None:
        """The density in atoms per µm³ (µm² in 2D, µm in 1D); None without `[atoms]` or a state."""
        if "atom_number" not in self.notes or (density := self.density) is None:
            return None
        return density * _atoms_per_volume(self.notes, len(self.grid))

    def __repr__(self) -> str:
        points = "×".join(str(points) for _, _, points, _ in self.grid)
        parts = [f"{self.columns.get('status')} on {points} points"]
        names = ["energy_hz", "mu_hz"] if "energy_hz" in self.columns else ["energy", "mu"]
        for name in [*list(self.columns)[1 : 1 + len(self.scanned)], *names]:
            if name in self.columns:
                value = self.columns[name]
                parts.append(f"{name}={value:{'.10g' if isinstance(value, float) else ''}}")
        if self.columns.get("warnings"):
            parts.append(f"warnings={self.columns['warnings']}")
        text = f"<nadir.Result: {', '.join(parts)}>"
        return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows: that of `nadir-tools plot`."""
        if _draw is None or self.state is None or not self._record:
            return None
        return _draw(self._frame())

    def _frame(self) -> bytes:
        """The frame that it was read from, with what its datasets hold now."""
        block = b"".join(values.tobytes() for values in self.datasets.values())
        sizes = len(self._record), len(block) // 8
        head = _HEADER.pack(_MAGIC, _VERSION, _RESULT_KIND, *sizes, 0)[:-4]
        head_sum, body_sum = zlib.crc32(head), zlib.crc32(block, zlib.crc32(self._record))
        return b"".join([head, _TAG.pack(head_sum), self._record, block, _TAG.pack(body_sum)])


def read(source: str | os.PathLike[str] | _Readable | None = None) -> Iterator[Result]:
    """Yields the results of a file, a binary file object or (by default) standard input.

    It never reads past the result that it yields, so it can follow a running solver.
    """
    if source is None:
        yield from _results(sys.stdin.buffer, "standard input")
    elif isinstance(source, (str, os.PathLike)):
        with open(source, "rb") as file:
            yield from _results(file, os.fspath(source))
    else:
        yield from _results(source, "the stream")


def _results(stream: _Readable, name: str) -> Iterator[Result]:
    offset = 0
    while True:
        try:
            header = _take(stream, _HEADER.size)
            if not header and offset > 0:
                return
            record, block = _frame(header, stream)
            result = _result(bytes(record), block)
        except ValueError as cause:
            error = StreamError(f"{name}: at byte {offset}: {cause}")
            error.offset = offset
            raise error from None
        yield result
        offset += _HEADER.size + len(record) + len(block) + 4


def _take(stream: _Readable, count: int) -> bytearray:
    """Up to `count` bytes. Memory grows with what arrives, not with what a header claims."""
    data = bytearray()
    while len(data) < count and (more := stream.read(min(count - len(data), _BYTES_A_READ))):
        if isinstance(more, str):
            raise TypeError("a result stream is binary; open it with mode 'rb'")
        data += more
    return data


def _frame(header: bytearray, stream: _Readable) -> tuple[bytearray, bytearray]:
    """Checks the frame that begins with `header`, and returns its record and its block."""
    cut = "the stream is cut short inside a record; finish it with `nadir --resume`"
    damaged = "the record is damaged (its checksum is wrong); write or copy it again"
    if not header:
        raise ValueError("no results, the input is empty; see why the command that wrote it failed")
    if not _MAGIC.startswith(header[:4]):
        raise ValueError("this is not a nadir stream; `nadir` writes results")
    if len(header) < _HEADER.size:
        raise ValueError(cut)
    _, version, kind, record_bytes, doubles, header_sum = _HEADER.unpack(header)
    if zlib.crc32(header[:-4]) != header_sum:
        raise ValueError(damaged)
    if version != _VERSION or not 1 <= kind <= _RESULT_KIND:
        raise ValueError(f"version {version}, kind {kind} is unknown; take a newer nadir.py")
    if kind != _RESULT_KIND:
        raise ValueError("these are jobs, not results; solve them with `nadir` first")
    if record_bytes > _MAX_RECORD_BYTES or doubles > _MAX_DOUBLES:
        raise ValueError("the frame is over the format's limits; mend the program that wrote it")
    record, block, stated = (_take(stream, size) for size in (record_bytes, 8 * doubles, 4))
    if len(stated) < 4:
        raise ValueError(cut)
    if zlib.crc32(block, zlib.crc32(record)) != int.from_bytes(stated, "little"):
        raise ValueError(damaged)
    return record, block


def _malformed(fault: str) -> ValueError:
    return ValueError(f"the record is malformed ({fault}); mend the program that wrote it")


def _expect(holds: bool, fault: str) -> None:
    if not holds:
        raise _malformed(fault)


class _Record:
    """Takes the format's types from the front of a record."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, layout: struct.Struct) -> tuple[Any, ...]:
        start = self.at
        self.at += layout.size
        return layout.unpack_from(self.data, start)

    def count(self) -> int:
        return int(self.take(_COUNT)[0])

    def text(self) -> str:
        start = self.at + 8
        self.at = start + _COUNT.unpack_from(self.data, self.at)[0]
        return self.data[start : self.at].decode()

    def list_of(self, item: Callable[[], _T]) -> list[_T]:
        return [item() for _ in range(self.count())]

    def entries(self) -> dict[str, Any]:
        data, entries = self.data, {}
        for _ in range(self.count()):
            name = self.text()
            [tag] = _TAG.unpack_from(data, self.at)
            self.at += 4
            if tag < len(_SCALARS):
                [entries[name]] = self.take(_SCALARS[tag])
            elif tag == 3:
                entries[name] = self.text()
            else:
                _expect(tag == 4, "a value has an unknown tag")
                entries[name] = self.list_of(lambda: self.take(_NUMBER)[0])
        return entries

    def axis(self) -> tuple[float, float, int, str]:
        low, high, points, boundary = self.take(_AXIS)
        _expect(boundary < 3 and 1 <= points <= _MAX_POINTS, "an axis is impossible")
        return low, high, points, ("periodic", "neumann", "dirichlet")[boundary]

    def head(self) -> tuple[str, list[int], bool]:
        return self.text(), self.list_of(self.count), self.take(_SWITCH)[0]


def _coordinates(low: float, high: float, points: int, boundary: str) -> NDArray[np.float64]:
    shift = 0.0 if boundary == "periodic" else 0.5
    from_middle = np.arange(points, dtype=np.float64) + shift - points / 2
    return (low + high) / 2 + from_middle * ((high - low) / points)


def _result(data: bytes, block: bytearray) -> Result:
    record = _Record(data)
    try:
        [index] = record.take(_INDEX)
        grid = tuple(record.list_of(record.axis))
        settings, scanned, notes = record.entries(), record.entries(), record.entries()
        status, advice = record.text(), record.text()
        warnings = dict(record.list_of(lambda: (record.text(), record.text())))
        observables = record.entries()
        heads = record.list_of(record.head)
    except (struct.error, OverflowError):
        # A text that runs past the end is caught by what follows it, and none comes last.
        raise _malformed("it claims more than it holds") from None
    _expect(record.at == len(data), "it has bytes left over")

    rest = {"status": status, **observables, **_lab_columns(observables, notes, len(grid))}
    columns: dict[str, Any] = {"index": index}
    units = {}
    for own_name, value in scanned.items():
        name = own_name
        while name in (*columns, *rest, "warnings") or (name != own_name and name in scanned):
            name = f"scan_{name}"
        columns[name] = value
        if f"parameter.{own_name}" in notes and f"scan_unit.{own_name}" in notes:
            units[f"{name}_unit"] = notes[f"scan_unit.{own_name}"]
    columns |= rest
    columns |= {name: unit for name, unit in units.items() if name not in columns}
    return Result(
        columns=columns | {"warnings": list(warnings)},
        datasets=_datasets(heads, block),
        settings=settings,
        notes=notes,
        advice=({status: advice} if advice else {}) | warnings,
        grid=grid,
        scanned=scanned,
        _record=data,
    )


def _datasets(
    heads: list[tuple[str, list[int], bool]], block: bytearray
) -> dict[str, NDArray[Any]]:
    sizes = [math.prod(shape) * (16 if is_complex else 8) for _, shape, is_complex in heads]
    _expect(sum(sizes) == len(block), "its datasets' shapes do not match its doubles")
    datasets, start = {}, 0
    for (name, shape, is_complex), size in zip(heads, sizes, strict=True):
        values = np.frombuffer(block, "<c16" if is_complex else "<f8", math.prod(shape), start)
        axis = _COMPONENT_AXIS.get(name)
        if axis is not None and shape[axis : axis + 1] == [1]:
            del shape[axis]
        datasets[name] = values.reshape(shape)
        start += size
    return datasets


def _atoms_per_volume(notes: dict[str, Any], dimensions: int) -> float:
    return float(notes["atom_number"] / math.prod([notes["unit_length_um"]] * dimensions))


def _lab_columns(
    observables: dict[str, Any], notes: dict[str, Any], dimensions: int
) -> dict[str, float]:
    units = ("unit_length_um", "unit_energy_hz", "atom_number")
    if not all(unit in notes for unit in units):
        return {}
    length, hertz, _ = (notes[unit] for unit in units)
    factors = []
    for name in observables:
        if name == "mu" or name.startswith("mu_"):
            factors += [(name, "hz", hertz), (name, "nk", hertz * _NANOKELVIN_PER_HERTZ)]
    factors.append(("energy", "hz", hertz))
    factors += [
        (name, "um", length) for name in observables if name.startswith(("rms_", "center_"))
    ]
    factors += [(name, "hz", hertz) for name in observables if re.fullmatch(r"frequency_\d+", name)]
    per_volume = "per_um" if dimensions == 1 else f"per_um{dimensions}"
    factors.append(("peak_density", per_volume, _atoms_per_volume(notes, dimensions)))
    return {
        f"{name}_{unit}": observables[name] * factor
        for name, unit, factor in factors
        if name in observables
    }
