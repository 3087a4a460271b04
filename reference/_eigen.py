"""Iterative linear algebra on an `Operator`."""

import numpy as np
from scipy import linalg

from ._checks import Complexes, Floats
from ._operators import Operator

RESIDUAL = 1e-9
_DENSE_SIZE = 200
_ITERATIONS = 300
_STALLED = (15, 30, 60)
_LARGEST_GAIN = 1e7
_LARGEST_DEGREE = 60
_LANCZOS_STEPS = 300


def block_size(size: int, count: int) -> int:
    """Return how many vectors `lowest_eigenpairs` works on to find `count` of them in `size` dimensions."""
    block = count + max(4, count // 3)
    return size if size <= max(_DENSE_SIZE, 6 * block) else block


def lowest_eigenpairs(
    operator: Operator, count: int, guess: Complexes | None = None, residual: float = RESIDUAL
) -> tuple[Floats, Complexes]:
    """Return the lowest eigenvalues, (count,), and their eigenvectors, (count, size).

    This is Chebyshev-filtered subspace iteration. A single-vector method such as ARPACK's can miss copies of a
    degenerate level, and equal junctions make many of those. It starts from the rows of `guess`, and stops at a
    relative `residual`; the error in an eigenvalue is of the order of its square.
    """
    size = operator.grid.size
    block = block_size(size, count)
    if block == size:
        values, columns = linalg.eigh(operator(np.eye(size, dtype=complex)).T, subset_by_index=(0, count - 1))
        return values, columns.T

    random = np.random.default_rng(0)
    vectors = random.standard_normal((block, size)).astype(complex)
    if guess is not None:
        vectors[: len(guess)] = guess[:block]
    for iteration in range(1, _ITERATIONS + 1):
        if iteration in _STALLED:
            # Progress is slow when the block ends inside a cluster of nearly equal levels.
            vectors = np.concatenate([vectors, random.standard_normal((block, size))])
        vectors = np.ascontiguousarray(linalg.qr(vectors.T, mode="economic", check_finite=False)[0].T)
        images = operator(vectors)
        values, rotation = linalg.eigh(vectors.conj() @ images.T)
        vectors, images = rotation.T @ vectors, rotation.T @ images
        residuals = np.linalg.norm(images - values[:, None] * vectors, axis=1)[:count]
        distances = operator.ceiling - values
        excess = np.max(residuals / (residual * distances[:count] + 1e-14 * distances[0]))
        if excess <= 1:
            return values[:count], vectors[:count]
        vectors = _filter(operator, vectors, values[:count], values[-1], 10 * excess)
    raise RuntimeError(f"The lowest {count} levels did not converge: the largest residual is {residuals.max():.1e}.")


def _filter(operator: Operator, vectors: Complexes, wanted: Floats, edge: float, gain: float) -> Complexes:
    """Apply a Chebyshev polynomial that is small from `edge` to the ceiling and up to `gain` on `wanted`."""
    # Should a degenerate level reach from the wanted values to the edge, it must still gain on the rest.
    edge = max(edge, wanted[-1] + 1e-4 * (operator.ceiling - wanted[-1]))
    radius = max((operator.ceiling - edge) / 2, 1e-14 * (operator.ceiling - wanted[0]))
    centre = operator.ceiling - radius
    # A larger gain on the lowest vector would bury the highest in its rounding errors.
    degree = np.arccosh(_LARGEST_GAIN) / np.arccosh((centre - wanted[0]) / radius)
    enough = np.arccosh(gain) / np.arccosh(max((centre - wanted[-1]) / radius, 1 + 1e-9))
    previous, current = vectors, (operator(vectors) - centre * vectors) / radius
    for _ in range(int(min(degree, enough + 1, _LARGEST_DEGREE)) - 1):
        previous, current = current, (operator(current) - centre * current) * (2 / radius) - previous
    return current


def spectral_lines(operator: Operator, vector: Complexes, reach: Floats, origin: float) -> tuple[Floats, Floats]:
    """Return energies E_k above `origin` and weights w_k with ⟨v|exp(−sE)|v⟩ = Σ w_k exp(−sE_k) for s in `reach`.

    These are the nodes and weights of Gauss quadrature, from as many Lanczos steps as make the sums settle.
    """
    norm = float(np.linalg.norm(vector))
    if norm < 1e-12:
        return np.zeros(0), np.zeros(0)
    previous, current = np.zeros_like(vector), vector / norm
    diagonal, off_diagonal = [], [0.0]
    sums = np.full(len(reach), np.inf)
    for _ in range(_LANCZOS_STEPS):
        for _ in range(10):
            image = operator(current) - off_diagonal[-1] * previous
            diagonal.append(np.vdot(current, image).real)
            image -= diagonal[-1] * current
            off_diagonal.append(float(np.linalg.norm(image)))
            if exhausted := off_diagonal[-1] <= 1e-12 * abs(operator.ceiling - diagonal[0]):
                break
            previous, current = current, image / off_diagonal[-1]
        nodes, rotation = linalg.eigh_tridiagonal(diagonal, off_diagonal[1:-1])
        energies, weights = (operator.energies(nodes) - origin).clip(0), rotation[0] ** 2
        earlier, sums = sums, np.exp(-np.outer(reach, energies)) @ weights
        if exhausted or np.abs(sums - earlier).max() < 1e-10:
            return energies, norm**2 * weights
    raise RuntimeError(f"The correlator did not converge in {len(diagonal)} Lanczos steps.")
