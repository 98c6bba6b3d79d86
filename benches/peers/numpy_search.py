"""Two problems with several minima, by preconditioned CG in NumPy from one good start.

Usage: numpy_search.py vortices
       numpy_search.py droplets BETA DIPOLAR GAMMA HALF_X HALF_Y HALF_Z
Prints `answer SECONDS ENERGY MU`. The time leaves out starting Python and importing.
"""

import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize, special

Field = NDArray[Any]
TOLERANCE = 1e-8
MAX_STEPS = 20_000


class Gas:
    """A periodic box, with the kinetic operator and a harmonic trap."""

    beta = 0.0
    gamma = 0.0

    def __init__(self, halves: list[float], shape: list[int], frequencies: list[float]) -> None:
        self.shape = shape
        self.spacings = [2 * half / n for half, n in zip(halves, shape, strict=True)]
        self.cell = float(np.prod(self.spacings))
        axes = [h * (np.arange(n) - n / 2) for h, n in zip(self.spacings, shape, strict=True)]
        self.axes = np.meshgrid(*axes, indexing="ij", sparse=True)
        terms = [(w * x) ** 2 / 2 for w, x in zip(frequencies, self.axes, strict=True)]
        self.potential: Field = np.asarray(sum(terms))

    def waves(self, shape: list[int], real: bool) -> tuple[Field, ...]:
        lists = [fft.fftfreq(n, h) for n, h in zip(shape, self.spacings, strict=True)]
        if real:
            lists[-1] = fft.rfftfreq(shape[-1], self.spacings[-1])
        return np.meshgrid(*[2 * np.pi * f for f in lists], indexing="ij", sparse=True)

    def dot(self, a: Field, b: Field) -> float:
        return float(self.cell * np.vdot(a, b).real)

    def linear(self, phi: Field) -> Field:
        """The terms that are linear in phi, but for the potential."""
        raise NotImplementedError

    def resolvent(self, shift: float, field: Field) -> Field:
        raise NotImplementedError

    def mean_field(self, density: Field) -> Field:
        """The part that is linear in the density."""
        return self.beta * density


class Vortices(Gas):
    """The round trap at omega = 0.9, from a triangular lattice of 37 vortices."""

    beta = 500.0
    omega = 0.9

    def __init__(self) -> None:
        super().__init__([10.0, 10.0], [128, 128], [1.0, 1.0])
        (x, y), (kx, ky) = self.axes, self.waves(self.shape, real=False)
        self.kinetic = (kx**2 + ky**2) / 2
        self.along = [kx**2 / 2 + self.omega * y * kx, ky**2 / 2 - self.omega * x * ky]

    def start(self) -> Field:
        x, y = self.axes
        phi = np.sqrt(np.maximum(54 - x**2 - y**2, 0)) + 0j
        steps = [(a, b) for a in range(-3, 4) for b in range(-3, 4) if abs(a + b) <= 3]
        for a, b in steps:
            offset = x + 1j * y - 2.04 * (a + b * np.exp(1j * np.pi / 3))
            phi *= offset / np.sqrt(abs(offset) ** 2 + 0.1)
        return np.asarray(phi)

    def linear(self, phi: Field) -> Field:
        parts = [fft.ifft(s * fft.fft(phi, axis=a), axis=a) for a, s in enumerate(self.along)]
        return np.asarray(parts[0] + parts[1])

    def resolvent(self, shift: float, field: Field) -> Field:
        return np.asarray(fft.ifftn(fft.fftn(field) / (shift + self.kinetic)))


class Droplets(Gas):
    """Dysprosium in a trap of 30, 110 and 110 Hz, from a pair of droplets."""

    def __init__(self, beta: float, dipolar: float, gamma: float, halves: list[float]) -> None:
        super().__init__(halves, [120, 32, 40], [1.0, 110 / 30, 110 / 30])
        self.beta, self.gamma = beta, gamma
        self.kinetic = sum(k**2 / 2 for k in self.waves(self.shape, real=True))
        # Ewald's split: the smooth part is sampled, and the rest has a smooth symbol.
        self.padded = [2 * n for n in self.shape]
        split = 2.5 * max(self.spacings)
        offsets = [
            h * fft.fftfreq(n, 1 / n) for h, n in zip(self.spacings, self.padded, strict=True)
        ]
        x, y, z = np.meshgrid(*offsets, indexing="ij", sparse=True)
        r = np.maximum(np.sqrt(x**2 + y**2 + z**2), 1e-4 * split)
        gauss = 2 / np.sqrt(np.pi) / split * np.exp(-((r / split) ** 2))
        slope = (gauss * r - special.erf(r / split)) / r**3
        smooth = -3 / (4 * np.pi) * (slope - (z / r) ** 2 * (2 * gauss / split**2 + 3 * slope))
        waves = self.waves(self.padded, real=True)
        squared = np.maximum(sum(k**2 for k in waves), 1e-300)
        short = -3 * waves[2] ** 2 / squared * np.expm1(-squared * split**2 / 4) - 1
        self.symbol = dipolar * (self.cell * fft.rfftn(smooth).real + short)

    def start(self) -> Field:
        x, y, z = self.axes
        return np.asarray(np.exp(-((abs(x) - 1.1) ** 2 + y**2) / 0.3 - z**2 / 6))

    def linear(self, phi: Field) -> Field:
        return np.asarray(fft.irfftn(self.kinetic * fft.rfftn(phi), self.shape))

    def resolvent(self, shift: float, field: Field) -> Field:
        return np.asarray(fft.irfftn(fft.rfftn(field) / (shift + self.kinetic), self.shape))

    def mean_field(self, density: Field) -> Field:
        whole = fft.irfftn(self.symbol * fft.rfftn(density, self.padded), self.padded)
        return np.asarray(self.beta * density + whole[tuple(slice(n) for n in self.shape)])


def best_angle(gas: Gas, quadratic: Field, densities: list[Field], fields: list[Field]) -> float:
    """The first minimum along cos(angle) phi + sin(angle) p, whose density has three parts."""
    quartic = np.array([[gas.dot(x, u) for u in fields] for x in densities])

    def slope(angle: float) -> float:
        c, s = np.cos(angle), np.sin(angle)
        weights = np.array([c * c, 2 * c * s, s * s])
        gradient = quadratic + quartic @ weights
        if gas.gamma:
            density = np.abs(sum(w * x for w, x in zip(weights, densities, strict=True)))
            power = gas.gamma * density * np.sqrt(density)
            gradient = gradient + [gas.dot(power, x) for x in densities]
        return float(np.array([-2 * c * s, 2 * (c * c - s * s), 2 * c * s]) @ gradient)

    beyond = -slope(0) / 1e3
    while slope(beyond) < 0:
        beyond *= 8
    return float(optimize.brentq(slope, 0, beyond, xtol=1e-300, rtol=1e-2))


def cg(gas: Gas, phi: Field) -> tuple[float, float]:
    """Polak-Ribiere descent on the sphere, with an exact line search."""
    phi = phi / np.sqrt(gas.dot(phi, phi))
    l_phi, field = gas.linear(phi), gas.mean_field(np.abs(phi) ** 2)
    direction, last_z, last_slope = np.zeros_like(phi), np.zeros_like(phi), np.inf
    for _ in range(MAX_STEPS):
        density = (phi * phi.conj()).real
        power = gas.gamma * density * np.sqrt(density)
        potential = gas.potential + field + power
        h_phi = l_phi + potential * phi
        mu = gas.dot(phi, h_phi)
        residual = h_phi - mu * phi
        if gas.dot(residual, residual) <= TOLERANCE**2:
            return mu - gas.dot(density, field / 2 + 0.6 * power), mu
        weight = 1 / np.sqrt(mu + np.maximum(potential - mu + gas.beta * density, 0))
        z = weight * gas.resolvent(mu, weight * residual)
        slope = gas.dot(residual, z)
        direction = max(0.0, (slope - gas.dot(residual, last_z)) / last_slope) * direction - z
        direction -= gas.dot(phi, direction) * phi
        last_z, last_slope = z, slope
        p = direction / np.sqrt(gas.dot(direction, direction))
        l_p = gas.linear(p)
        densities = [density, (p * phi.conj()).real, (p * p.conj()).real]
        fields = [field, gas.mean_field(densities[1]), gas.mean_field(densities[2])]
        quadratic = np.array([gas.dot(phi, l_phi), gas.dot(p, l_phi), gas.dot(p, l_p)])
        quadratic += [gas.dot(gas.potential, x) for x in densities]
        angle = best_angle(gas, quadratic, densities, fields)
        c, s = np.cos(angle), np.sin(angle)
        phi, l_phi = c * phi + s * p, c * l_phi + s * l_p
        field = c * c * fields[0] + 2 * c * s * fields[1] + s * s * fields[2]
    sys.exit(f"no convergence in {MAX_STEPS} steps")


def main() -> None:
    began = time.perf_counter()
    gas: Vortices | Droplets
    if sys.argv[1] == "vortices":
        gas = Vortices()
    else:
        beta, dipolar, gamma, *halves = map(float, sys.argv[2:])
        gas = Droplets(beta, dipolar, gamma, halves)
    energy, mu = cg(gas, gas.start())
    print("answer", time.perf_counter() - began, energy, mu)


if __name__ == "__main__":
    main()
