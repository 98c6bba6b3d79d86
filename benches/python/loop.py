"""Times a loop of `nadir.solve` beside the same jobs in one `nadir` process, both on one thread.

The argument is the folder of the binaries. Each line of output holds a case, the milliseconds that
a solve takes in the loop and in the process, and their ratio: medians over alternating rounds.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import nadir

BETAS = range(100, 1100, 5)
ROUNDS = 15
GRID = {"box": [[-10, 10], [-10, 10]], "points": [128, 128]}
ROUND = "(x^2 + y^2)/2"
STIRRED = ROUND + " + 4*exp(-((x - 1)^2 + (y - 0.5)^2))"


def stirred(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray((x * x + y * y) / 2 + 4 * np.exp(-((x - 1) ** 2 + (y - 0.5) ** 2)))


def pack(binaries: Path, potential: str) -> bytes:
    """Lone jobs with this line as their `potential`, so that the process too starts each cold."""
    grid = "".join(f"{key} = {value}\n" for key, value in GRID.items())
    return b"".join(
        subprocess.check_output(
            [binaries / "nadir-tools", "pack", "-"],
            input=f"[grid]\n{grid}[model]\n{potential}\nbeta = {beta}".encode(),
        )
        for beta in BETAS
    )


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1e3 * (time.perf_counter() - start) / len(BETAS)


def compare(case: str, command: list[str | Path], potential: object) -> None:
    def loop() -> None:
        for beta in BETAS:
            model = {"potential": potential, "beta": beta}
            result = nadir.solve(grid=GRID, model=model, threads=1)
            assert result.columns["status"] == "converged"

    def process() -> None:
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    rounds = [(milliseconds(loop), milliseconds(process)) for _ in range(ROUNDS)]
    medians = map(statistics.median, zip(*((a, b, a / b) for a, b in rounds), strict=True))
    print(case, *medians, sep="\t", flush=True)


def main(binaries: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        jobs = Path(folder) / "jobs"
        command: list[str | Path] = [binaries / "nadir", jobs, "--quiet", "--threads", "1"]
        for case, expression in [("stirred", STIRRED), ("round", ROUND)]:
            jobs.write_bytes(pack(binaries, f"potential = '{expression}'"))
            compare(case, command, expression)

        # A function gives the jobs that its samples give: each holds the whole array.
        axes = nadir.solve(grid=GRID, model={"potential": ROUND}).axes
        samples, file = stirred(*np.meshgrid(*axes, indexing="ij")), Path(folder) / "stirred.npy"
        np.save(file, samples)
        jobs.write_bytes(pack(binaries, f"potential_file = '{file}'"))
        compare("stirred, as an array", command, samples)
        compare("stirred, as a function", command, stirred)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
