"""A projection matrix, or a stack of them, and its eigen analysis."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import Array, ratio


def can_reproduce(matrix: Array, fertility: Array) -> Array:
    """Which classes have a path to a class that breeds."""
    able = np.asarray((fertility > 0).any(axis=-2))
    linked = matrix > 0
    while True:
        wider = able | (linked & able[..., :, None]).any(axis=-2)
        if (wider == able).all():
            return able
        able = wider


def within(matrix: Array, classes: Array) -> Array:
    """The matrix with the rows and columns of all other classes set to 0."""
    return np.asarray(matrix * (classes[..., :, None] & classes[..., None, :]))


def dominant(matrix: Array) -> Array:
    """The largest real eigenvalue, which for a non-negative matrix is its spectral radius."""
    return np.asarray(np.linalg.eigvals(matrix).real.max(axis=-1))


def resolvent(matrix: Array, at: Array | float) -> Array:
    """(at·I - matrix)⁻¹. A nudge far below rounding in any result keeps one singular matrix from failing a batch."""
    shift = np.asarray(at)[..., None, None] * (1 + 1e-14) + 1e-100
    return np.linalg.inv(shift * np.eye(matrix.shape[-1]) - matrix)


def eigenvectors(matrix: Array, growth: Array) -> tuple[Array, Array]:
    """The right and left eigenvectors w and v of the root `growth`, with Σw = 1 and v·w = 1.

    Inverse iteration just above the root stays non-negative, and is not troubled by other roots of the same modulus.
    """
    inverse = resolvent(matrix, growth * (1 + 1e-9) + 1e-30)
    inverse = inverse / np.abs(inverse).max(axis=(-2, -1), keepdims=True)
    right, left = np.einsum("...ij->...i", inverse), np.einsum("...ij->...j", inverse)
    for _ in range(2):
        right, left = np.einsum("...ij,...j->...i", inverse, right), np.einsum("...ij,...i->...j", inverse, left)
    right, left = np.abs(right), np.abs(left)
    right = ratio(right, right.sum(axis=-1, keepdims=True))
    return right, ratio(left, (left * right).sum(axis=-1, keepdims=True))


def time_spent(survival: Array, discount: Array | float) -> Array:
    """The fundamental matrix (discount·I - U)⁻¹; NaN where some animals never die."""
    stays = resolvent(survival, discount)
    lifetimes = stays.sum(axis=-2)
    mortal = ((lifetimes > 0) & (lifetimes < 1e10)).all(axis=-1)
    return np.where(mortal[..., None, None], stays, np.nan)


def is_overfull(survival: Array) -> Array:
    """[..., class]: whether more than all of it survive. Then some of those cells must be births."""
    return np.asarray(survival.sum(axis=-2) > 1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Matrix:
    """The long-run behaviour of a matrix. Growth is that of the classes that can still reproduce."""

    A: Array  # [..., to, from]
    F: Array  # the part of it that is births

    @cached_property
    def reproducing(self) -> Array:
        return can_reproduce(self.A, self.F)

    @cached_property
    def _all_reproduce(self) -> bool:
        """The usual case, in which much of the work below is not needed."""
        return bool(self.reproducing.all())

    @cached_property
    def _of_reproducing(self) -> Array:
        return self.A if self._all_reproduce else within(self.A, self.reproducing)

    @cached_property
    def _roots(self) -> Array:
        return np.linalg.eigvals(self._of_reproducing)

    @cached_property
    def _barren_root(self) -> Array:
        """The rate at which the classes past reproduction dwindle on their own."""
        if self._all_reproduce:
            return np.zeros(self.A.shape[:-2])
        return dominant(within(self.A, ~self.reproducing))

    @cached_property
    def growth(self) -> Array:
        largest: Array = self._roots.real.max(axis=-1)
        return largest

    @cached_property
    def R0(self) -> Array:
        """The young that a newborn can expect in its life: the largest root of F (I − U)⁻¹."""
        births = within(self.F, self.reproducing)
        stays = time_spent(self._of_reproducing - births, 1.0)
        generations = births @ np.nan_to_num(stays)
        return np.where(np.isnan(stays[..., 0, 0]), np.nan, dominant(generations))[()]

    @cached_property
    def _second_modulus(self) -> Array:
        moduli = np.sort(np.abs(self._roots), axis=-1)
        return moduli[..., -2] if moduli.shape[-1] > 1 else np.zeros(moduli.shape[:-1])

    @cached_property
    def is_imprimitive(self) -> Array:
        return np.asarray(self._second_modulus > self.growth * (1 - 1e-9))

    @cached_property
    def is_outlived(self) -> Array:
        """Whether classes past reproduction dwindle no faster than the rest, so that no structure is stable."""
        return np.asarray(self._barren_root >= self.growth * (1 - 1e-9))

    @cached_property
    def damping_ratio(self) -> Array:
        second = np.maximum(self._second_modulus, self._barren_root)
        return np.where((second > 1e-7 * self.growth) & ~self.is_outlived, ratio(self.growth, second), np.nan)

    @cached_property
    def _vectors(self) -> tuple[Array, Array]:
        right, left = eigenvectors(self._of_reproducing, self.growth)
        return right * self.reproducing, left * self.reproducing

    @cached_property
    def structure(self) -> Array:
        """The stable distribution; where there is none, that of all but the classes which outlast the rest."""
        right = self._vectors[0]
        if not self._all_reproduce:
            bound = self.growth * (1 - 1e-9)
            barren = ~self.reproducing & (np.diagonal(self.A, axis1=-2, axis2=-1) < bound[..., None])
            if self.is_outlived.any():
                barren &= (dominant(within(self.A, barren)) < bound)[..., None]
            arriving = np.einsum("...ij,...j->...i", self.A, right) * barren
            held = np.einsum("...ij,...j->...i", resolvent(within(self.A, barren), self.growth), arriving)
            right = right + np.abs(held)
        return ratio(right, right.sum(axis=-1, keepdims=True))

    @cached_property
    def stable_share(self) -> Array:
        return np.where(self.is_outlived[..., None], np.nan, self.structure)

    @cached_property
    def reproductive_value(self) -> Array:
        left = self._vectors[1]
        return np.where(left[..., :1] > 1e-22 * left.max(axis=-1, keepdims=True), ratio(left, left[..., :1]), np.nan)

    @cached_property
    def sensitivity(self) -> Array:
        left, right = self._vectors[1], self.structure
        cells = ratio(left[..., :, None] * right[..., None, :], (left * right).sum(axis=-1)[..., None, None])
        undefined = self.is_outlived[..., None, None] & ~self.reproducing[..., None, :]
        return np.where(undefined, np.nan, cells)

    @cached_property
    def elasticity(self) -> Array:
        cells = np.where(self.reproducing[..., None, :], self.sensitivity * self.A, 0)
        return ratio(cells, self.growth[..., None, None])

    def reactivity(self, start: Array) -> Array:
        return ratio((self.A.sum(axis=-2) * start).sum(axis=-1), start.sum(axis=-1) * self.growth)

    def inertia(self, start: Array) -> Array:
        left = self._vectors[1]
        return ratio((left * start).sum(axis=-1), (left * self.stable_share).sum(axis=-1) * start.sum(axis=-1))


def fold(matrix: Array, weights: Array, groups: Array) -> Array:
    """Merge classes into groups, weighting each within its group. The stable distribution keeps lambda."""
    member = np.arange(groups.max() + 1)[:, None] == groups
    weighted = member * weights[..., None, :]
    weighted = np.where(weighted.sum(axis=-1, keepdims=True) > 0, weighted, member)
    return np.asarray(member @ matrix @ np.swapaxes(weighted / weighted.sum(axis=-1, keepdims=True), -1, -2))
