"""Steps towards a solution of the gap equation: Anderson mixing, and a descent in free energy."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sfmpi.arrays import Array

_HISTORY = 10  # steps; few solves take more
_MEMORY = 40  # the rank of what is remembered from earlier stages
_DEPENDENT = 1e-5  # steps that are this close to linearly dependent carry only rounding and curvature

Gain = Callable[[Array], Array]
"""A linear map of residuals, given as (Z, count), to the steps that would remove them."""


@dataclass(frozen=True)
class Mixer:
    """The inputs and residuals of this stage, and an approximate inverse Jacobian from those before.

    All four are (Z, count). The inverse Jacobian is the bulk's gain plus ``left @ right.T``.
    """

    inputs: Array
    residuals: Array
    left: Array
    right: Array

    @classmethod
    def empty(cls, size: int) -> "Mixer":
        return cls(*np.zeros((4, size, 0)))

    def ends_at(self, delta: Array) -> bool:
        return bool(self.inputs.size) and np.array_equal(self.inputs[:, -1], delta)

    def added(self, delta: Array, residual: Array) -> "Mixer":
        """If the last input comes again, the map has changed a little, and is taken to have kept its slopes."""
        if self.ends_at(delta):
            return replace(self, residuals=self.residuals - self.residuals[:, -1:] + residual[:, None])
        inputs = np.column_stack([self.inputs, delta])
        residuals = np.column_stack([self.residuals, residual])
        return replace(self, inputs=inputs[:, -_HISTORY:], residuals=residuals[:, -_HISTORY:])

    def _precondition(self, residuals: Array, gain: Gain) -> Array:
        return gain(residuals) + self.left @ (self.right.T @ residuals)

    def _secants(self, gain: Gain, weights: Array) -> tuple[Array, Array]:
        """Return the low-rank term that makes the inverse Jacobian J exact on this stage's steps.

        For steps S that changed the residual by C, that is J - (S + J C) C⁺, with C⁺ weighted by the mesh.
        """
        root = np.sqrt(weights)[:, None]
        size = np.linalg.norm(root * np.diff(self.residuals), axis=0) + 1e-300
        steps = np.diff(self.inputs) / size
        changes = np.diff(self.residuals) / size
        return -steps - self._precondition(changes, gain), root * np.linalg.pinv(root * changes, rcond=_DEPENDENT).T

    def proposal(self, gain: Gain, weights: Array) -> Array:
        """Return the next Δ(Z)."""
        left, right = self._secants(gain, weights)
        residual = self.residuals[:, -1:]
        return self.inputs[:, -1] + (self._precondition(residual, gain) + left @ (right.T @ residual))[:, 0]

    def descent(self, gain: Gain, weights: Array) -> Array:
        """Return a step that lowers the free energy, whose gradient is minus the residual, by limited-memory BFGS.

        A step s that changed the gradient by y has the curvature s·y. Where that is negative it is mirrored, so that
        the descent leaves an unstable solution, which Anderson's method would settle on.
        """
        steps = np.diff(self.inputs).T
        changes = -np.diff(self.residuals).T
        step = self.residuals[:, -1]
        pairs = []
        for s, change in zip(steps[::-1], changes[::-1], strict=True):
            if curvature := (weights * s) @ change:
                y = change - 2 * min(curvature, 0) / (weights @ s**2) * s
                along = (weights * s) @ step / abs(curvature)
                step = step - along * y
                pairs.append((s, y / abs(curvature), along))
        step = gain(step[:, None])[:, 0]
        for s, y, along in pairs[::-1]:
            step = step + (along - (weights * y) @ step) * s
        return step

    def next_stage(self, gain: Gain, weights: Array) -> "Mixer":
        """Start on a slightly different map: forget the residuals, and keep what they told of the Jacobian."""
        left, right = self._secants(gain, weights)
        left = np.hstack([self.left, left])
        right = np.hstack([self.right, right])
        if left.shape[1] > _MEMORY:  # keep the largest singular values of left @ right.T
            basis, triangle = np.linalg.qr(right)
            u, s, vt = np.linalg.svd(left @ triangle.T, full_matrices=False)
            left = (u * s)[:, :_MEMORY]
            right = (basis @ vt.T)[:, :_MEMORY]
        return Mixer(self.inputs[:, :0], self.residuals[:, :0], left, right)
