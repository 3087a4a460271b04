"""H as a sum of products of matrices, each of which acts on one variable."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.line import Line
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential
from lftorch.core.exact.products import Selection, along, within
from lftorch.core.exact.solution import Part

# A coupling below this share of the two variables' own terms is a rounding error of the change of coordinates.
_NOISE = 1e-13
# Rows that agree to so many decimals differ by rounding alone.
_DECIMALS = 12
# Once this much of a state's image has been seen, the rest shows in the margins of a growing box.
_MOST_OF_AN_IMAGE = 0.99


class _Bilinear(NamedTuple):
    """Σ_{i<j} strengths_ij·A_i·A_j."""

    strengths: Array
    matrices: dict[int, Matrix]


class Operator:
    """H = constant + Σ h_i − 8 Σ_{i<j} E_C,ij ∂_i ∂_j + Σ_{i<j} K_ij θ_i θ_j + ½ Σ (w Π exp(i a_i θ_i) + h.c.).

    Each h_i holds all that depends on one variable alone, and the last sum runs over the cosines of several.
    """

    def __init__(self, model: Model, potential: Potential, parts: Sequence[Part]) -> None:
        self.constant, self.dtype = potential.constant, parts[0].vectors.dtype
        self.complex = np.iscomplexobj(parts[0].vectors)
        self.sizes = tuple(part.vectors.shape[1] for part in parts)
        spans = np.count_nonzero(potential.rows, axis=1)
        self.constant += float(potential.weights[spans == 0].real.sum())
        self.own = []
        for i, part in enumerate(parts):
            alone, here = (spans == 1) & (potential.rows[:, i] != 0), [i]
            terms = potential.force[here], potential.stiffness[here][:, here], potential.weights[alone]
            line = Line(model.charging[i, i], Potential(0.0, *terms, potential.rows[alone][:, here]), False, 0.0, 0.0)
            self.own.append(part.project(line.matrix(part.axis)))
        self.bilinears = []
        for matrix, name in ((-8 * model.charging, "derivative"), (potential.stiffness, "phase")):
            scales = np.sqrt(np.abs(np.diag(matrix)))
            strengths = np.where(np.abs(matrix) > _NOISE * np.outer(scales, scales), matrix, 0.0)
            np.fill_diagonal(strengths, 0.0)
            coupled = np.flatnonzero(strengths.any(axis=0)).tolist()
            matrices = {i: parts[i].project(getattr(parts[i].axis, name)()) for i in coupled}
            self.bilinears.append(_Bilinear(strengths, matrices))
        # The real part of a product is its Hermitian part in a real basis. A complex basis needs the adjoint as well.
        self.waves = list(_of_pairs(potential.weights[spans == 2], potential.rows[spans == 2], parts))
        for weight, row in zip(potential.weights[spans > 2], potential.rows[spans > 2], strict=True):
            factors = {i: parts[i].project(parts[i].axis.wave(row[i])) for i in np.flatnonzero(row).tolist()}
            factors[min(factors)] *= complex(weight) / (2 if self.complex else 1)
            self.waves.append(factors)
            if self.complex:
                self.waves.append({i: factor.conj().T.copy() for i, factor in factors.items()})

    @functools.cached_property
    def least_shape(self) -> tuple[int, ...]:
        """The smallest box that holds most of what each cosine makes of the first product.

        A cosine may throw several light variables into high states at once, and none of them alone.
        """
        shape = [1] * len(self.sizes)
        for factors in self.waves:
            for i, factor in factors.items():
                weights = (np.abs(factor[:, 0]) ** 2).cumsum()
                shape[i] = max(shape[i], int((weights < _MOST_OF_AN_IMAGE * weights[-1]).sum()) + 1)
        return tuple(shape)

    def apply(self, boxes: Matrix) -> Matrix:
        """Return H − constant on (batch, *shape) amplitudes, projected on the same box."""
        total = within(self.own[0], boxes, 0)
        for i in range(1, len(self.own)):
            total += within(self.own[i], boxes, i)
        for strengths, matrices in self.bilinears:
            images = {j: within(matrices[j], boxes, j) for j in matrices if strengths[j, j:].any()}
            for i, matrix in matrices.items():
                if (field := _combined(strengths[i, :i], images)) is not None:
                    total += within(matrix, field, i)
        for factors in self.waves:
            total += self._settled(self._waved(factors, boxes))
        return total

    def apply_within(self, selection: Selection, states: Matrix) -> Matrix:
        """Return H − constant on (count, products) amplitudes, projected on the same selection."""
        return np.concatenate([selection.packed(self.apply(boxes)) for boxes in selection.unpacked(states)])

    def beyond(self, boxes: Matrix, stops: Sequence[int]) -> Iterator[tuple[int, Matrix]]:
        """Yield each variable i with the part of Hψ that leaves the box along i alone, up to its state ``stops[i]``."""
        images = [{j: within(matrix, boxes, j) for j, matrix in matrices.items()} for _, matrices in self.bilinears]
        for i, stop in enumerate(stops):
            rows = slice(boxes.shape[i + 1], stop)
            if rows.start >= stop:
                continue
            total = along(self.own[i][rows], boxes, i)
            for (strengths, matrices), others in zip(self.bilinears, images, strict=True):
                if (field := _combined(strengths[i], others)) is not None:
                    total += along(matrices[i][rows], field, i)
            for factors in self.waves:
                if i in factors:
                    rest = self._waved({j: factor for j, factor in factors.items() if j != i}, boxes)
                    total += self._settled(along(factors[i][rows], rest, i))
            yield i, total

    def reach(self, variable: int, sizes: Sequence[Matrix], negligible: float) -> int:
        """Return the state of a variable from which on Hψ has a squared norm below ``negligible``.

        ``sizes`` bounds the norm of ψ in each of the first few states of each variable.
        """

        def image(matrix: Matrix, i: int) -> Matrix:
            return np.asarray(np.abs(matrix[:, : len(sizes[i])]) @ sizes[i])

        total = image(self.own[variable], variable)
        for strengths, matrices in self.bilinears:
            for j in np.flatnonzero(strengths[variable]).tolist():
                block = matrices[j][: len(sizes[j]), : len(sizes[j])]
                norm = np.linalg.norm(block, 2)
                total += abs(float(strengths[variable, j])) * norm * image(matrices[variable], variable)
        for factors in (each for each in self.waves if variable in each):
            first = min(factors)  # its factor carries the weight, and the others have a norm of at most 1
            weight = 1.0 if first == variable else np.linalg.norm(factors[first][:, : len(sizes[first])], 2)
            total += weight * image(factors[variable], variable)
        return int(((total**2)[::-1].cumsum() > negligible).sum())

    def matrix(self, selection: Selection) -> Matrix:
        """Return H − constant between the selected products."""
        blocks = []
        for rows in selection.batches():
            mismatches = [selection.mismatches(i, rows) for i in range(len(self.own))]
            differing = functools.reduce(np.add, mismatches)
            block = np.zeros(differing.shape, dtype=self.dtype)
            for strength, factors in self._terms():
                others_agree = functools.reduce(np.add, (mismatches[i] for i in factors)) == differing
                product = functools.reduce(np.multiply, (selection.entries(m, i, rows) for i, m in factors.items()))
                block += strength * self._settled(product) * others_agree
            blocks.append(block)
        return np.concatenate(blocks)

    def diagonal(self, ranges: Sequence[slice]) -> Matrix:
        """Return the diagonal of H − constant on a box of the parts' states."""
        shape = [each.stop - each.start for each in ranges]
        total = np.zeros(shape)
        for strength, factors in self._terms():
            diagonals = (m.diagonal()[ranges[i]].reshape(-1, *[1] * (len(shape) - 1 - i)) for i, m in factors.items())
            total += strength * functools.reduce(np.multiply, diagonals).real
        return total

    def means(self, products: Sequence[Matrix]) -> Matrix:
        """Return ⟨H⟩ − constant in product states, given as (size, states) columns for each variable."""
        total = np.zeros(products[0].shape[1])
        for strength, factors in self._terms():
            means = ((products[i].conj() * (m @ products[i])).sum(axis=0) for i, m in factors.items())
            total += strength * functools.reduce(np.multiply, means).real
        return total

    def _terms(self) -> Iterator[tuple[float, dict[int, Matrix]]]:
        for i, matrix in enumerate(self.own):
            yield 1.0, {i: matrix}
        for strengths, matrices in self.bilinears:
            for i, j in np.argwhere(strengths).tolist():
                if i < j:
                    yield float(strengths[i, j]), {i: matrices[i], j: matrices[j]}
        for factors in self.waves:
            yield 1.0, factors

    def _waved(self, factors: dict[int, Matrix], boxes: Matrix) -> Matrix:
        for i, factor in factors.items():
            boxes = within(factor, boxes, i)
        return boxes

    def _settled(self, image: Matrix) -> Matrix:
        return image if self.complex else image.real


def _of_pairs(weights: Matrix, rows: Array, parts: Sequence[Part]) -> Iterator[dict[int, Matrix]]:
    """Yield Re Σ w·exp(i(±aθ_i ± bθ_j)) as at most two products of Hermitian factors for each a and b.

    In a real basis the factors are real too, which makes them four times as cheap.
    """
    kinds: dict[tuple[float, ...], list[int]] = {}
    for number, row in enumerate(np.abs(rows).round(_DECIMALS).tolist()):
        kinds.setdefault(tuple(row), []).append(number)
    for members in kinds.values():
        pair = np.flatnonzero(rows[members[0]]).tolist()
        # Each wave is cos ± i sin, so that their sum has a 2 × 2 table of coefficients.
        first, second = (np.stack([np.ones(len(members)), 1j * np.sign(rows[members, i])]) for i in pair)
        left, sizes, right = np.linalg.svd(((first * weights[members]) @ second.T).real)
        waves = [parts[i].project(parts[i].axis.wave(abs(rows[members[0], i]))) for i in pair]
        for term in np.flatnonzero(sizes > _NOISE * sizes[0]):
            factors = {}
            for i, wave, (cosine, sine) in zip(pair, waves, (sizes[term] * left[:, term], right[term]), strict=True):
                half = complex(cosine, -sine) / 2 * wave
                whole = half + half.conj().T
                factors[i] = whole if np.iscomplexobj(parts[i].vectors) else whole.real.copy()
            yield factors


def _combined(strengths: Array, images: dict[int, Matrix]) -> Matrix | None:
    """Return Σ strengths_j·images_j, or None if it has no term."""
    total = None
    for j in np.flatnonzero(strengths).tolist():
        total = images[j] * strengths[j] if total is None else total + images[j] * strengths[j]
    return total
