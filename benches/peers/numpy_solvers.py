"""The benchmark's traps, solved plainly in NumPy and SciPy.

Usage: numpy_solvers.py etd|cg DIMENSIONS POINTS STIRRED
Prints `answer SECONDS ENERGY MU`. The time leaves out starting Python and importing.
"""

import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize

Field = NDArray[np.float64]
TOLERANCE = 1e-8
TAU = 0.001


class Trap:
    """The round or stirred trap on [-8, 8] along each axis."""

    def __init__(self, dimensions: int, points: int, stirred: bool) -> None:
        h = 16 / points
        axes = np.meshgrid(*[-8 + h * np.arange(points)] * dimensions, indexing="ij", sparse=True)
        self.harmonic: Field = np.asarray(sum(x**2 / 2 for x in axes))
        distance = sum((x - at) ** 2 for x, at in zip(axes, (1, 0.5, 0.25), strict=False))
        self.potential: Field = self.harmonic + (4 * np.exp(-distance) if stirred else 0)
        self.beta = 300.0 if dimensions == 2 else 200.0
        self.cell = h**dimensions
        frequencies = [fft.fftfreq(points, h)] * (dimensions - 1) + [fft.rfftfreq(points, h)]
        waves = np.meshgrid(*[2 * np.pi * f for f in frequencies], indexing="ij", sparse=True)
        self.spectral: Field = np.asarray(sum(k**2 / 2 for k in waves))
        self.differences: Field = np.asarray(sum(2 * (np.sin(k * h / 2) / h) ** 2 for k in waves))

    def dot(self, a: Field, b: Field) -> float:
        return float(self.cell * np.vdot(a, b))

    def normalised(self, phi: Field) -> Field:
        return np.asarray(phi / np.sqrt(self.dot(phi, phi)))

    def energy_and_mu(self, symbol: Field, phi: Field) -> tuple[float, float]:
        interaction = self.beta / 2 * self.dot(phi * phi, phi * phi)
        energy = self.dot(phi, apply(symbol, phi) + self.potential * phi) + interaction
        return energy, energy + interaction


def apply(symbol: Field, phi: Field) -> Field:
    return np.asarray(fft.irfftn(symbol * fft.rfftn(phi), phi.shape, overwrite_x=True))


def etd(trap: Trap) -> tuple[float, float]:
    """The scheme of Guo, Wang and Wang from their Gaussian start."""
    symbol = -np.expm1(-TAU * trap.differences) / TAU
    half_potential = float(np.abs(trap.potential).max()) / 2
    phi = trap.normalised(np.exp(-trap.harmonic))
    while True:
        density = phi * phi
        h_phi = apply(symbol, phi) + (trap.potential + trap.beta * density) * phi
        stabilizer = 1.5 * trap.beta * density.max() + half_potential + 1
        moved = trap.normalised(phi - (h_phi - trap.dot(phi, h_phi) * phi) / (1 / TAU + stabilizer))
        if np.abs(moved - phi).max() / TAU <= TOLERANCE:
            return trap.energy_and_mu(trap.differences, moved)
        phi = moved


def best_angle(trap: Trap, phi: Field, p: Field, k_phi: Field, k_p: Field) -> float:
    """The first minimum of the energy along cos(angle) phi + sin(angle) p."""
    densities = [phi * phi, phi * p, p * p]
    kinetic = [trap.dot(phi, k_phi), trap.dot(p, k_phi), trap.dot(p, k_p)]
    quadratic = np.array(kinetic) + [trap.dot(trap.potential, x) for x in densities]
    quartic = trap.beta * np.array([[trap.dot(x, y) for y in densities] for x in densities])

    def slope(angle: float) -> float:
        c, s = np.cos(angle), np.sin(angle)
        velocity = np.array([-2 * c * s, 2 * (c * c - s * s), 2 * c * s])
        return float(velocity @ (quadratic + quartic @ [c * c, 2 * c * s, s * s]))

    beyond = 1e-12
    while slope(beyond) < 0:
        beyond *= 4
    return float(optimize.brentq(slope, 0, beyond, xtol=1e-300, rtol=1e-6))


def cg(trap: Trap) -> tuple[float, float]:
    """Preconditioned Polak-Ribiere descent on the sphere, from a Thomas-Fermi start."""
    floor = float(trap.potential.min())

    def surplus(mu: float) -> float:
        return float(trap.cell * np.maximum(mu - trap.potential, 0).sum()) - trap.beta

    level = optimize.brentq(surplus, floor, trap.potential.max(), rtol=1e-3)
    phi = trap.normalised(np.sqrt(np.maximum(level - trap.potential, 0)))
    k_phi = apply(trap.spectral, phi)
    direction, last_z, last_slope = np.zeros_like(phi), np.zeros_like(phi), np.inf
    while True:
        field = trap.potential + trap.beta * phi * phi
        h_phi = k_phi + field * phi
        mu = trap.dot(phi, h_phi)
        residual = h_phi - mu * phi
        if trap.dot(residual, residual) <= TOLERANCE**2:
            return trap.energy_and_mu(trap.spectral, phi)
        weight = 1 / np.sqrt(field + (mu - 2 * floor))
        z = weight * apply(1 / (mu - floor + trap.spectral), weight * residual)
        slope = trap.dot(residual, z)
        direction = max(0.0, (slope - trap.dot(residual, last_z)) / last_slope) * direction - z
        direction -= trap.dot(direction, phi) * phi
        last_z, last_slope = z, slope
        p = trap.normalised(direction)
        k_p = apply(trap.spectral, p)
        angle = best_angle(trap, phi, p, k_phi, k_p)
        phi = np.cos(angle) * phi + np.sin(angle) * p
        k_phi = np.cos(angle) * k_phi + np.sin(angle) * k_p


def main() -> None:
    method, dimensions, points, stirred = sys.argv[1:]
    began = time.perf_counter()
    energy, mu = {"etd": etd, "cg": cg}[method](Trap(int(dimensions), int(points), stirred == "1"))
    print("answer", time.perf_counter() - began, energy, mu)


if __name__ == "__main__":
    main()
