"""EWMA, CUSUM and moving range of z. The last axis is the order of injection; a NaN is passed over and stays NaN."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["cusum", "ewma", "moving_range"]

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Shewhart's upper limit for the range of two points, d2 + 3 d3, in SDs.
MOVING_RANGE_LIMIT = 3.686
_FORGOTTEN_AFTER = 45  # points, divided by the EWMA's weight; what is left of a point is then below 1e-19


def _over_present(z: ArrayLike, trace: Callable[[Floats], ArrayLike]) -> Floats:
    scores = np.atleast_1d(np.asarray(z, dtype=float))
    traced = np.full(scores.shape, np.nan)
    for index in np.ndindex(scores.shape[:-1]):
        present = ~np.isnan(scores[index])
        traced[index][present] = trace(scores[index][present])
    return traced


def ewma(z: ArrayLike, weight: float = 0.2, limit: float = 3.0) -> tuple[Floats, Floats]:
    """The exponentially weighted mean, from zero, and the limit that its size is held to at each point."""

    if not 0 < weight <= 1:
        raise ValueError(f"the weight is {weight}; it must be above 0, and 1 at most")

    def fading(points: Floats) -> Floats:
        """The share of its weight that a point keeps after each further one, until that no longer counts."""
        return (1.0 - weight) ** np.arange(min(len(points), _FORGOTTEN_AFTER / weight))

    def mean(points: Floats) -> Floats:
        return np.convolve(points, weight * fading(points))[: len(points)] if len(points) else points

    def bound(points: Floats) -> Floats:
        unsettled, kept = np.zeros(len(points)), fading(points)
        unsettled[: len(kept)] = (kept * (1 - weight)) ** 2
        return np.asarray(limit * np.sqrt(weight / (2 - weight) * (1 - unsettled)))

    return _over_present(z, mean), _over_present(z, bound)


def cusum(z: ArrayLike, slack: float = 0.5) -> tuple[Floats, Floats]:
    """The upward and the downward cumulative sum, both positive. A change began just after a sum was last zero."""

    def upward(points: Floats) -> Floats:
        total = np.cumsum(points - slack)
        return total - np.minimum(np.minimum.accumulate(total), 0)

    return _over_present(z, upward), _over_present(z, lambda points: upward(-points))


def moving_range(z: ArrayLike) -> Floats:
    """The distance of each point from the one before it."""
    return _over_present(z, lambda points: np.abs(np.diff(points, prepend=np.nan)))


class Trends:
    """EWMA and CUSUM of many series that each gain one point at a time. Each signals where it crosses its limit."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean: Floats = np.zeros(shape)
        self.variance: Floats = np.zeros(shape)
        self.mean_is_out: Flags = np.zeros(shape, dtype=bool)
        self.sums: Floats = np.zeros((2, *shape))
        self.began: NDArray[np.int64] = np.zeros((2, *shape), dtype=np.int64)

    def add_to_ewma(self, z: Floats, weight: Floats, limit: Floats) -> Flags:
        present = ~np.isnan(z)
        np.putmask(self.mean, present, self.mean + weight * (z - self.mean))
        np.putmask(self.variance, present, (1 - weight) ** 2 * self.variance + weight**2)
        was_out, self.mean_is_out = self.mean_is_out, self.mean**2 > limit**2 * self.variance
        return self.mean_is_out & ~was_out

    def add_to_cusum(self, z: Floats, slack: Floats, limit: Floats, point: int) -> tuple[Flags, NDArray[np.int64]]:
        """Where a sum crosses its limit, and the `point` at which that sum left zero."""
        np.putmask(self.began, self.sums == 0, point)
        was_within = self.sums <= limit
        steps = np.array([z, -z]) - slack
        np.putmask(steps, np.isnan(steps), 0)
        self.sums = np.maximum(self.sums + steps, 0)
        crossed = was_within & (self.sums > limit)
        return crossed[0] | crossed[1], np.where(crossed[0], self.began[0], self.began[1])

    def restart(self, where: Flags) -> None:
        self.mean[where] = self.variance[where] = self.mean_is_out[where] = self.sums[:, where] = 0
