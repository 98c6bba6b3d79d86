import io
import json
import math
import struct
import subprocess
import zlib

import numpy as np
import pytest

import nadir


def test_columns_are_those_of_table(results, tools):
    rows = [json.loads(line) for line in tools("table", "--json", results).splitlines()]
    for result, row in zip(nadir.read(results), rows, strict=True):
        as_json = [
            (name, None if isinstance(value, float) and not math.isfinite(value) else value)
            for name, value in result.columns.items()
        ]
        assert as_json == list(row.items())


def test_the_state_on_its_axes_is_the_oscillators_gaussian(solved):
    (result,) = nadir.read(solved("oscillator"))
    x, y, z = np.meshgrid(*result.axes, indexing="ij")
    exact = (3 / np.pi**3) ** 0.25 * np.exp(-((x - 1) ** 2 + 1.5 * y**2 + 2 * z**2) / 2)
    np.testing.assert_allclose(result.state, exact, atol=1e-6, rtol=0)


def test_a_scan_between_walls_with_an_invalid_point(solved):
    first, invalid, _ = nadir.read(solved("scan"))
    (x,) = first.axes
    np.testing.assert_allclose(first.datasets["potential"], x**2 / 2 + 0.5, rtol=1e-14)
    assert first.columns["scan_energy"] == 1
    assert first.columns["energy"] == pytest.approx(1, abs=1e-9)
    assert invalid.state is None
    assert invalid.advice["invalid"]


def test_a_mixture_has_its_components_first(solved):
    (result,) = nadir.read(solved("mixture"))
    norms = (abs(result.state) ** 2).sum(axis=(1, 2)) * (12 / 32) * (10 / 24)
    np.testing.assert_allclose(norms, [0.25, 0.75], rtol=1e-12)


def test_it_follows_a_live_pipe(solved, solver):
    jobs = solved("complex").with_suffix(".jobs").read_bytes()
    with subprocess.Popen([solver], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        results = nadir.read(process.stdout)
        for index in range(3):
            process.stdin.write(jobs)
            process.stdin.flush()
            assert next(results).columns["index"] == index
        process.stdin.close()
        assert list(results) == []


def test_every_cut_and_every_flipped_byte_is_refused_after_the_whole_results(solved):
    whole = solved("complex", "--no-state").read_bytes()
    for at in range(1, len(whole)):
        for tail in whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]:
            results = nadir.read(io.BytesIO(whole + tail))
            assert next(results).columns["steps"] == 3
            with pytest.raises(nadir.StreamError, match=f"at byte {len(whole)}"):
                next(results)


def test_other_input_is_refused_by_its_cause(solved):
    lying = struct.pack("<4sHHIQ", b"\x89NDR", 1, 3, 0, 1 << 36)
    inputs = {
        "empty": b"",
        "not a nadir stream": b"[grid]",
        "jobs, not results": solved("complex").with_suffix(".jobs").read_bytes(),
        "cut short": lying + struct.pack("<I", zlib.crc32(lying)),
    }
    for cause, data in inputs.items():
        with pytest.raises(nadir.StreamError, match=cause):
            list(nadir.read(io.BytesIO(data)))
