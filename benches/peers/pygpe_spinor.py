"""The benchmark's spin-1 trap, solved by PyGPE in imaginary time.

Usage: pygpe_spinor.py POINTS BETA EXCHANGE Q ENERGY ERROR STEP fixed|halving
Steps until the energy is within ERROR of ENERGY, and prints `answer SECONDS ENERGY STEPS`.
With `halving`, the step is halved whenever its own bias is what holds the energy up.
Only PyGPE's steps are timed.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pygpe.shared.grid import Grid
from pygpe.spinone import SpinOneWavefunction, step_wavefunction

Spinor = NDArray[np.complex128]
SIDE = 16
STEPS_A_LOOK = 10
# The energy has stalled if a unit of time at its present rate closes less than this of the gap.
STALLED = 0.1


@dataclass
class Trap:
    """The round trap, with c0 = beta, c1 = exchange and the quadratic Zeeman energy q."""

    grid: Grid
    beta: float
    exchange: float
    q: float

    def potential(self) -> NDArray[np.float64]:
        return np.asarray((self.grid.x_mesh**2 + self.grid.y_mesh**2) / 2)

    def start(self) -> Spinor:
        """The Thomas-Fermi cloud, with the uniform gas's spin at its mean density."""
        mu = np.sqrt(self.beta / np.pi)
        density = np.maximum(mu - self.potential(), 0)
        density /= density.sum() * self.grid.grid_spacing_product
        middle = (1 + self.q / (2 * abs(self.exchange) * 2 * mu / (3 * self.beta))) / 2
        shares = np.array([(1 - middle) / 2, middle, (1 - middle) / 2])
        return np.asarray(np.sqrt(shares[:, None, None] * density), dtype=np.complex128)

    def energy(self, modes: Spinor) -> float:
        up, level, down = phi = np.fft.ifft2(modes)
        rho = np.abs(phi) ** 2
        total = rho.sum(axis=0)
        spin = (rho[0] - rho[2]) ** 2 + 2 * np.abs(up.conj() * level + level.conj() * down) ** 2
        kinetic = (self.grid.wave_number / 2 * np.abs(modes) ** 2).sum() / total.size
        local = (self.potential() + self.beta / 2 * total) * total
        local += self.exchange / 2 * spin + self.q * (rho[0] + rho[2])
        return float((kinetic + local.sum()) * self.grid.grid_spacing_product)


def main() -> None:
    points, halving = int(sys.argv[1]), sys.argv[8] == "halving"
    beta, exchange, q, target, error, step = map(float, sys.argv[2:8])
    trap = Trap(Grid((points, points), (SIDE / points, SIDE / points)), beta, exchange, q)
    psi = SpinOneWavefunction(trap.grid)
    psi.set_wavefunction(*trap.start())
    psi.fft()
    params = {"c0": beta, "c2": exchange, "p": 0.0, "q": q, "trap": trap.potential()}

    seconds, steps, gap = 0.0, 0, np.inf
    while gap > error:
        params["dt"] = -1j * step
        began = time.perf_counter()
        for _ in range(STEPS_A_LOOK):
            step_wavefunction(psi, params)
        seconds, steps = seconds + time.perf_counter() - began, steps + STEPS_A_LOOK
        modes = [
            psi.fourier_plus_component,
            psi.fourier_zero_component,
            psi.fourier_minus_component,
        ]
        last, gap = gap, trap.energy(np.array(modes)) - target
        if last - gap < STALLED * gap * step * STEPS_A_LOOK:
            if not halving:
                sys.exit(f"a step of {step} stalls {gap:.1e} above the energy, after {steps} steps")
            step /= 2
    print("answer", seconds, target + gap, steps)


if __name__ == "__main__":
    main()
