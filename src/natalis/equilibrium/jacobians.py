"""What the root finder does with a Jacobian, which is a matrix or, with too many coordinates for that, `Bordered`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from natalis.household.space import Array

_MOST_SECANTS = 60


@dataclass(frozen=True)
class Bordered:
    """The identity with `core` in the rows and columns `inner`, plus leftᵀ·right, which has a row for each secant."""

    core: Array
    inner: Array
    left: Array
    right: Array

    def __matmul__(self, step: Array) -> Array:
        result = step.copy()
        result[self.inner] = self.core @ step[self.inner]
        return result + (self.right @ step) @ self.left

    def folded(self) -> Array:
        """The core with its part of the secants."""
        return self.core + self.left[:, self.inner].T @ self.right[:, self.inner]


Jacobian: TypeAlias = Array | Bordered


def plus_outer(jacobian: Jacobian, left: Array, right: Array) -> Jacobian:
    if not isinstance(jacobian, Bordered):
        return jacobian + np.outer(left, right)
    if len(jacobian.left) == _MOST_SECANTS:
        jacobian = Bordered(jacobian.folded(), jacobian.inner, jacobian.left[:0], jacobian.right[:0])
    return replace(jacobian, left=np.vstack([jacobian.left, left]), right=np.vstack([jacobian.right, right]))


def solve(jacobian: Jacobian, wanted: Array, damping: float = 0.0) -> Array:
    """The step with (J + damping·I)·step = wanted. A `Bordered` takes Woodbury's identity."""
    if not isinstance(jacobian, Bordered):
        return np.linalg.solve(jacobian + damping * np.eye(len(wanted)), wanted)
    sides = np.vstack([wanted, jacobian.left]).T
    plain = sides / (1 + damping)
    plain[jacobian.inner] = solve(jacobian.core, sides[jacobian.inner], damping)
    seen = jacobian.right @ plain
    return plain[:, 0] - plain[:, 1:] @ solve(seen[:, 1:], seen[:, 0], 1.0)


def nearest(jacobian: Jacobian, wanted: Array) -> Array:
    """The same undamped, and by least squares if there is no one such step."""
    if isinstance(jacobian, Bordered) or len(wanted) > 100:  # where least squares would take longer than a pass
        try:
            return solve(jacobian, wanted)
        except np.linalg.LinAlgError:
            return np.zeros_like(wanted)
    return np.linalg.lstsq(jacobian, wanted)[0]


def lowest_rate(jacobian: Jacobian) -> float:
    """The least real part of an eigenvalue. It is negative where the economy's own adjustment is unstable."""
    return float(np.linalg.eigvals(jacobian.folded() if isinstance(jacobian, Bordered) else jacobian).real.min())
