"""Real results from the real binaries, which lie in NADIR_BIN (default: target/debug)."""

import os
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest

import nadir

BINARIES = Path(os.environ.get("NADIR_BIN", Path(__file__).parents[3] / "target" / "debug"))

PROBLEMS = {
    # Unequal axes and frequencies, and a shift, so that any transposition shows.
    "oscillator": """
        [grid]
        box = [[-7, 8], [-6, 6], [-5, 5]]
        points = [40, 36, 32]
        [model]
        potential = "((x - 1)^2 + 2.25*y^2 + 4*z^2)/2"
        beta = 0
    """,
    "complex": """
        [grid]
        box = [[-6, 6], [-5, 5]]
        points = [24, 20]
        [model]
        potential = "(x^2 + y^2)/2"
        beta = 10
        [start]
        state = "exp(-(x^2 + y^2)/2)"
        phase = "x + 2*y"
        [solver]
        method = "etd"
        tau = 0.01
        max_steps = 3
    """,
    "mixture": """
        [grid]
        box = [[-6, 6], [-5, 5]]
        points = [32, 24]
        [model]
        potential = ["(x^2 + y^2)/2", "(x - 1)^2 + y^2"]
        beta = [[10, 2], [2, 5]]
        norms = [0.25, 0.75]
    """,
    # The potential is infinite at the second point, and `energy` is also a column.
    "scan": """
        [parameters]
        energy = 1
        offset = 0.5
        [grid]
        box = [[-10, 10]]
        points = [96]
        boundary = "dirichlet"
        [model]
        potential = "x^2/(2*energy^2) + offset"
        beta = 0
        [scan]
        energy = [1, 0, 2]
    """,
    # A sound point, an invalid one and one with a warning. The name `μ` is spelt as a column is.
    "greek": """
        [parameters]
        "Ω" = 1
        "μ" = 0
        [grid]
        box = [[-8, 8]]
        points = [64]
        [model]
        potential = "x^2/(2*Ω^2) + μ"
        beta = 1
        [scan]
        "μ" = [3]
        "Ω" = [1, 0, 20]
    """,
    "lab": """
        [atoms]
        species = "Rb87"
        number = 5000
        scattering_length = "100.4 a0"
        trap = ["20 Hz", "20 Hz", "2000 Hz"]
        dimensions = 2
    """,
}


@pytest.fixture(scope="session")
def tools():
    """Runs nadir-tools, and returns its standard output."""

    def run(*args):
        return subprocess.run(
            [BINARIES / "nadir-tools", *args], stdout=subprocess.PIPE, check=True
        ).stdout

    return run


@pytest.fixture(scope="session")
def solver():
    return BINARIES / "nadir"


@pytest.fixture(scope="session")
def solved(tools, solver, tmp_path_factory):
    """The result file of a problem; its jobs lie beside it, with the ending .jobs."""
    folder = tmp_path_factory.mktemp("solved")

    def solve(name, *flags):
        problem = folder / f"{name}{''.join(flags)}.toml"
        jobs, results = problem.with_suffix(".jobs"), problem.with_suffix(".results")
        if not results.exists():
            problem.write_text(PROBLEMS[name])
            tools("pack", problem, "-o", jobs)
            assert subprocess.run([solver, jobs, "-o", results, *flags]).returncode in (0, 3)
        return results

    return solve


@pytest.fixture(params=PROBLEMS)
def results(request, solved):
    """The result file of each problem in turn."""
    return solved(request.param, "--history")


def dataset_list(datasets):
    """The end of a result's record, as docs/format.md lays it out."""
    data = struct.pack("<Q", len(datasets))
    for name, array in datasets.items():
        data += struct.pack("<Q", len(name)) + name.encode()
        data += struct.pack(
            f"<{1 + array.ndim}Q?", array.ndim, *array.shape, array.dtype == complex
        )
    return data


@pytest.fixture(params=["mixture", "complex"])
def with_modes(request, solved, tmp_path):
    """A file of two results with three and two random modes, and the u and v of each."""
    source = solved(request.param)
    (result,), frame = nadir.read(source), source.read_bytes()
    state = result.state.reshape(-1, *map(len, result.axes))
    record = frame[24 : 24 + int.from_bytes(frame[8:12], "little")]
    record = record[: -len(dataset_list({"state": state}))]
    random, stream, modes = np.random.default_rng(15), b"", []
    for count in (3, 2):
        u, v = random.normal(size=(2, count, *state.shape)) * state
        datasets = {"state": state, "mode_u": u, "mode_v": v}
        whole = record + dataset_list(datasets)
        block = b"".join(array.tobytes() for array in datasets.values())
        header = frame[:8] + struct.pack("<IQ", len(whole), len(block) // 8)
        for part in (header, whole + block):
            stream += part + struct.pack("<I", zlib.crc32(part))
        modes.append([array.reshape(count, *result.state.shape) for array in (u, v)])
    path = tmp_path / "modes.results"
    path.write_bytes(stream)
    return path, modes
