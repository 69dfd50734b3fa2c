"""Convex-hull dispersion within and between batches (Salanon et al. 2024), for many analytes at once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcwatch.stats.columns import median

__all__ = ["Dispersion", "convex_hull", "dispersion_indicators"]

Floats = NDArray[np.float64]

FEWEST_POINTS = 3
_SIDES = np.array([[1.0], [-1.0]])
# Points on a line leave an area of this order, relative to their bounding box, through rounding alone.
_ROUNDING = 1e-13


@dataclass(frozen=True, slots=True, eq=False)
class Hulls:
    """Arrays of one shape, analytes last. All but `n` are NaN where there are fewer than three points."""

    n: Floats
    area: Floats
    centroid_x: Floats
    centroid_y: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Dispersion:
    """The indicators have a value for each analyte; the rest have a row for each batch. NaN is undefined."""

    intra_d: Floats
    inter_d: Floats
    d_index: Floats
    n: Floats
    area: Floats
    centroid_x: Floats
    centroid_y: Floats
    batch_inter_d: Floats
    shift: Floats


class RunningHull:
    """The hulls of a batch that is still growing. It keeps the vertices and forgets the points inside them."""

    def __init__(self, analytes: int) -> None:
        self.sums = np.zeros((3, analytes))  # count, x, y
        # Vertex by side by analyte. The lower side is kept upside down, so that one routine serves both.
        self.chain_x = np.full((1, 2, analytes), np.nan)
        self.chain_y = np.full((1, 2, analytes), np.nan)
        self.last_x = -np.inf

    @classmethod
    def around(cls, x: Floats, y: Floats) -> Self:
        """Of many points at once, with a row of `y` for each x."""
        hull, in_order = cls(y.shape[1]), np.argsort(x, kind="stable")
        x, y = x[in_order], np.where(np.isfinite(y), y, np.nan)[in_order]
        present = ~np.isnan(y)
        hull.sums, hull.last_x = np.array([present.sum(axis=0), x @ present, np.nansum(y, axis=0)]), x[-1]
        sides = y[:, None] * _SIDES
        # Only a point that is higher than all before it, or than all after it, can be a vertex. Few are.
        candidate = _is_record(sides) | _is_record(sides[::-1])[::-1]
        row, side, analyte = np.nonzero(candidate)
        place = candidate.cumsum(axis=0, dtype=np.int32)[row, side, analyte] - 1
        xs, ys = np.full((2, place.max(initial=0) + 1, *sides.shape[1:]), np.nan)
        xs[place, side, analyte], ys[place, side, analyte] = x[row], sides[row, side, analyte]
        hull._wrap(xs, ys)
        return hull

    @property
    def counts(self) -> Floats:
        counts: Floats = self.sums[0]
        return counts

    def add(self, x: float, y: Floats) -> None:
        """One point for each analyte, NaN for none. `y` may be longer than before."""
        if (more := len(y) - len(self.counts)) > 0:
            self.sums = np.pad(self.sums, [(0, 0), (0, more)])
            self.chain_x, self.chain_y = (
                np.pad(chain, [(0, 0), (0, 0), (0, more)], constant_values=np.nan)
                for chain in (self.chain_x, self.chain_y)
            )
        present = np.isfinite(y)
        self.sums += (present, present * x, np.where(present, y, 0))
        sides = np.where(present, y, np.nan) * _SIDES
        if x > self.last_x:
            self._extend(x, sides)
        else:
            xs = np.concatenate([self.chain_x, [np.where(np.isnan(sides), np.nan, x)]])
            self._wrap(xs, np.concatenate([self.chain_y, [sides]]))
        self.last_x = max(self.last_x, x)

    def _wrap(self, x: Floats, y: Floats) -> None:
        chains = _upper_chains(x.reshape(len(x), -1), y.reshape(len(y), -1))
        self.chain_x, self.chain_y = (chain.reshape(len(chain), *y.shape[1:]) for chain in chains)

    def _extend(self, x: float, sides: Floats) -> None:
        """A point right of all others replaces the vertices after the one from which its tangent runs."""
        slopes = (sides - self.chain_y) / (x - self.chain_x)
        tangent = np.where(np.isnan(self.chain_x[0]), -1, slopes.argmin(axis=0))
        replaced = (np.arange(len(slopes) + 1)[:, None, None] > tangent) & ~np.isnan(sides)
        chain_x = np.where(replaced, x, np.concatenate([self.chain_x, self.chain_x[-1:]]))
        chain_y = np.where(replaced, sides, np.concatenate([self.chain_y, self.chain_y[-1:]]))
        longest = 1 + np.count_nonzero((chain_x[:-1] < chain_x[-1]).any(axis=(1, 2)))
        self.chain_x, self.chain_y = chain_x[:longest], chain_y[:longest]

    def measure(self) -> Hulls:
        """Area and centroid, by integrating between the two sides. A flat hull has area 0 and the points' mean."""
        with np.errstate(all="ignore"):
            mean_x, mean_y = np.where(self.counts >= FEWEST_POINTS, self.sums[1:] / self.counts, np.nan)
            # From the mean, so that a large offset costs no digits.
            x, y = self.chain_x - mean_x, self.chain_y - np.array([mean_y, -mean_y])
            x0, x1, y0, y1 = x[:-1], x[1:], y[:-1], y[1:]
            step = x1 - x0
            area = (step * (y0 + y1)).sum(axis=(0, 1)) / 2
            moment_x = (step * (x0 * (2 * y0 + y1) + x1 * (y0 + 2 * y1))).sum(axis=(0, 1)) / 6
            upper, lower = (step * (y0 * y0 + y0 * y1 + y1 * y1)).sum(axis=0) / 6
            flat = area <= _ROUNDING * (x[-1, 0] - x[0, 0]) * np.abs(self.chain_y).max(axis=(0, 1))
            return Hulls(
                self.counts.copy(),
                np.where(np.isnan(mean_y), np.nan, np.where(flat, 0, area)),
                mean_x + np.where(flat, 0, moment_x / area),
                mean_y + np.where(flat, 0, (upper - lower) / area),
            )


def _is_record(values: Floats) -> NDArray[np.bool_]:
    best, records = np.full(values.shape[1:], -np.inf), np.empty(values.shape, dtype=bool)
    for row, record in zip(values, records, strict=True):
        np.greater(row, best, out=record)
        np.fmax(best, row, out=best)
    return records


def _upper_chains(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Each column's upper hull from left to right, by gift wrapping. A short chain repeats its last vertex."""
    at_x = np.fmin.reduce(x)
    at_y = np.fmax.reduce(np.where(x == at_x, y, np.nan))
    last_x = np.fmax.reduce(x)
    chain_x, chain_y = [at_x], [at_y]
    while len(going := np.flatnonzero(at_x < last_x)):
        xs, ys = x.take(going, axis=1), y.take(going, axis=1)
        run = xs - at_x[going]
        ahead = run > 0
        with np.errstate(all="ignore"):
            slope = np.where(ahead, (ys - at_y[going]) / run, -np.inf)
        # The farthest of equal slopes, or a constant series would keep every point.
        chosen = np.where(ahead & (slope == slope.max(axis=0)), run, 0).argmax(axis=0)
        at_x, at_y = at_x.copy(), at_y.copy()
        at_x[going], at_y[going] = x[chosen, going], y[chosen, going]
        chain_x.append(at_x)
        chain_y.append(at_y)
    return np.array(chain_x), np.array(chain_y)


def convex_hull(x: ArrayLike, y: ArrayLike) -> Floats:
    """The vertices as rows of (x, y), clockwise from the left. Points with a NaN are left out."""
    points = np.column_stack([np.asarray(x, dtype=float), np.asarray(y, dtype=float)])
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return np.zeros((0, 2))
    xs, ys = _upper_chains(points[:, [0, 0]], points[:, [1]] * [1, -1])
    around = [*zip(xs[:, 0], ys[:, 0], strict=True), *zip(xs[::-1, 1], -ys[::-1, 1], strict=True)]
    return np.array(list(dict.fromkeys(around)), dtype=float)


def indicators(hulls: Hulls, reference: NDArray[np.intp]) -> Dispersion:
    """From hulls with a row for each batch, and each analyte's reference row, which is -1 where it has none."""
    is_reference = np.arange(len(hulls.n))[:, None] == reference
    from_x, from_y = (np.fmax.reduce(np.where(is_reference, c, np.nan)) for c in (hulls.centroid_x, hulls.centroid_y))
    counted = np.where(np.isnan(hulls.area), 0, hulls.n)
    with np.errstate(all="ignore"):
        intra_d = median(hulls.area * counted / counted.sum(axis=0))
        shift = (hulls.centroid_y - from_y) / np.where(from_y == 0, np.nan, from_y)
    batch_inter_d = np.abs((hulls.centroid_x - from_x) * (hulls.centroid_y - from_y)) / 2
    inter_d = median(np.where(is_reference, np.nan, batch_inter_d))
    return Dispersion(
        intra_d=intra_d,
        inter_d=inter_d,
        d_index=intra_d / (1 + inter_d),
        n=hulls.n,
        area=hulls.area,
        centroid_x=hulls.centroid_x,
        centroid_y=hulls.centroid_y,
        batch_inter_d=batch_inter_d,
        shift=shift,
    )


def dispersion_indicators(
    order: ArrayLike, intensity: ArrayLike, batch: Sequence[Hashable], reference: Hashable | None = None
) -> Dispersion:
    """IntraD, InterD and the D-index of repeated measurements of one material.

    `intensity` has a row for each measurement and a column for each analyte, with NaN for a missing value.
    `order` runs on through all batches. Batches are reported as they first occur in `batch`.
    Without a `reference`, each analyte's is the first batch in which it has three points.
    """
    x, y = np.asarray(order, dtype=float), np.asarray(intensity, dtype=float)
    y = y[:, None] if y.ndim == 1 else y
    if y.ndim != 2 or not len(y) or x.shape != (len(y),) or len(batch) != len(y) or not np.isfinite(x).all():
        raise ValueError("every row of intensity needs a finite order and a batch, and there must be a row")
    members = {name: np.array([own == name for own in batch]) for name in dict.fromkeys(batch)}
    if reference is not None and reference not in members:
        raise ValueError(f"the reference {reference!r} is not among the batches")
    measured = [RunningHull.around(x[rows], y[rows]).measure() for rows in members.values()]
    hulls = Hulls(*np.stack([(h.n, h.area, h.centroid_x, h.centroid_y) for h in measured], axis=1))
    first = (hulls.n >= FEWEST_POINTS).argmax(axis=0)
    return indicators(hulls, first if reference is None else np.full_like(first, list(members).index(reference)))
