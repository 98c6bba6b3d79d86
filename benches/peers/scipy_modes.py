"""The lowest Bogoliubov frequencies of the stirred 2D trap, from SciPy's sparse eigensolver.

Usage: scipy_modes.py POINTS MODES
Prints `answer SECONDS FREQUENCY...`. The time leaves out starting Python and importing.

The squared frequencies are the eigenvalues of (H - mu)(H - mu + 2 beta rho). ARPACK finds the
largest ones of its inverse, which preconditioned conjugate gradients apply.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
from numpy_solvers import Field, Trap, apply, cg
from scipy.sparse import linalg


class SolvedTrap(Trap):
    """A trap that keeps the state that it last reported on."""

    phi: Field

    def energy_and_mu(self, symbol: Field, phi: Field) -> tuple[float, float]:
        self.phi = phi
        return super().energy_and_mu(symbol, phi)


def frequencies(trap: SolvedTrap, modes: int) -> Field:
    _, mu = cg(trap)
    phi = trap.phi

    def tangent(x: Field) -> Field:
        x = x.reshape(phi.shape)
        return np.asarray(x - trap.dot(phi, x) * phi)

    def operator(action: Callable[[Field], Field]) -> linalg.LinearOperator:
        return linalg.LinearOperator((phi.size,) * 2, action, dtype=float)

    def inverse(field: Field, shift: float) -> Callable[[Field], Field]:
        weight, symbol = 1 / np.sqrt(shift + np.maximum(field, 0)), shift / (shift + trap.spectral)

        def forward(x: Field) -> Field:
            x = x.reshape(phi.shape)
            return tangent(apply(trap.spectral, x) + field * x)

        def guess(x: Field) -> Field:
            return tangent(weight * apply(symbol, weight * x.reshape(phi.shape)))

        matrix, preconditioner = operator(forward), operator(guess)
        return lambda x: linalg.cg(matrix, tangent(x).ravel(), rtol=1e-6, M=preconditioner)[0]

    mean = trap.beta * phi * phi
    of_phase = inverse(trap.potential + mean - mu, 3)
    of_density = inverse(trap.potential + 3 * mean - mu, mu)
    start = np.random.default_rng(0).standard_normal(phi.size)
    both = operator(lambda x: of_density(of_phase(x)))
    values = linalg.eigs(both, modes, v0=start, tol=1e-6, return_eigenvectors=False)
    return np.sort(1 / np.sqrt(values.real))


def main() -> None:
    points, modes = map(int, sys.argv[1:])
    began = time.perf_counter()
    found = frequencies(SolvedTrap(2, points, True), modes)
    print("answer", time.perf_counter() - began, *found)


if __name__ == "__main__":
    main()
