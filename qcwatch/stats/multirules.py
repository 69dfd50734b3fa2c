"""Westgard's rules, over whole arrays of z or one point at a time.

Both ways keep, for each point, one bit for each of the points before it: was it above +2 SD, was it rising, and so on.
A rule is then a bit pattern.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["westgard"]

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint16]
RuleSets = NDArray[np.uint32]  # sums of bits, one bit a rule

# Far below any real difference, and far above the rounding of (1.3 - 1.0) / 0.1.
ROUNDING = 1e-8

_SIDE, _ONE_SD, _TWO_SD, _THREE_SD, _STEP = range(5)
_LIMITS = np.array([0.0, 1.0, 2.0, 3.0]) + ROUNDING
# What must hold, and for how many points in a row. Seven points in a trend make six steps.
_IN_A_ROW = {
    "1-2s": (_TWO_SD, 1),
    "1-3s": (_THREE_SD, 1),
    "2-2s": (_TWO_SD, 2),
    "3-1s": (_ONE_SD, 3),
    "4-1s": (_ONE_SD, 4),
    "7T": (_STEP, 6),
    **{f"{count}x": (_SIDE, count) for count in (6, 8, 9, 10, 12)},
}
RULES = ("1-3s", "2-2s", "R-4s", "2of3-2s", "3-1s", "4-1s", "12x", "10x", "9x", "8x", "6x", "7T", "1-2s")
ACROSS_LEVELS = frozenset(RULES) - {"1-2s", "1-3s", "R-4s", "7T"}
SYSTEMATIC = ACROSS_LEVELS | {"7T"}
_HISTORIES = 1 << max(count for _, count in _IN_A_ROW.values())  # as many as the rules can tell apart
_ROW_STARTS = np.arange(0, 5 * _HISTORIES, _HISTORIES, dtype=np.uint16)[:, np.newaxis]


def _conditions(z: Floats, step: Floats) -> Flags:
    """By condition, then direction (up, down), then as `z`."""
    met = np.empty((5, 2, *z.shape), dtype=bool)
    limits = _LIMITS.reshape(-1, *[1] * z.ndim)
    np.greater(z, limits, out=met[:_STEP, 0])
    np.less(z, -limits, out=met[:_STEP, 1])
    np.greater(step, ROUNDING, out=met[_STEP, 0])
    np.less(step, -ROUNDING, out=met[_STEP, 1])
    return met


def _completes(rule: str, history: Bits) -> Flags:
    """Bit 0 of `history` is the point itself, bit 1 the point before it, and so on."""
    if rule == "2of3-2s":
        bits = history[_TWO_SD]
        either: Flags = ((bits & 1) != 0) & ((bits & 0b110) != 0)
    else:
        condition, count = _IN_A_ROW[rule]
        pattern = (1 << count) - 1
        either = (history[condition] & pattern) == pattern
    fired: Flags = either[0] | either[1]
    return fired


def streak_table(bits: Mapping[str, int]) -> RuleSets:
    """For each condition and each history of it, the rules that it completes. `bits` gives each rule its bit."""
    table = np.zeros((5, _HISTORIES), dtype=np.uint32)
    for condition, row in enumerate(table):
        history = np.zeros((5, 2, _HISTORIES), dtype=np.uint16)
        history[condition, 0] = np.arange(_HISTORIES)
        for rule in (*_IN_A_ROW, "2of3-2s"):
            row[_completes(rule, history)] |= bits[rule]
    return table


class Streaks:
    """The rules' memory of many series that each gain one point at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.history: Bits = np.zeros((5, 2, *shape), dtype=np.uint16)
        self.last: Floats = np.full(shape, np.nan)

    def add(self, z: Floats, across: "Streaks | None" = None) -> None:
        """A NaN neither extends nor ends a streak. `across` gains the point too, for the rules ACROSS_LEVELS alone."""
        present = ~np.isnan(z)
        shift, met = present.astype(np.uint16), _conditions(z, z - self.last).astype(np.uint16)
        for streaks in filter(None, (self, across)):
            streaks.history <<= shift
            streaks.history |= met
        np.putmask(self.last, present, z)

    def completed(self, table: RuleSets) -> RuleSets:
        """The rules of a `streak_table` that each series completes, at its latest point that had a value."""
        places = self.history.reshape(5, -1) & (_HISTORIES - 1) | _ROW_STARTS
        by_condition = table.take(places, mode="wrap")  # none is out of range, and checking doubles the time
        completed: RuleSets = np.bitwise_or.reduce(by_condition.reshape(-1, *self.last.shape))
        return completed

    def restart(self, where: Flags) -> None:
        self.history *= ~where
        self.last[where] = np.nan


class Run:
    """Consecutive QCs in which each level appears once. R-4s looks no further."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.levels: set[Hashable] = set()
        self.beyond: Flags = np.zeros((2, *shape), dtype=bool)

    def add(self, level: Hashable, z: Floats) -> Flags:
        """Where this point completes R-4s."""
        if level in self.levels:
            self.end()
        self.levels.add(level)
        high, low = z > _LIMITS[_TWO_SD], z < -_LIMITS[_TWO_SD]
        fired: Flags = (high & self.beyond[1]) | (low & self.beyond[0])
        self.beyond[0] |= high
        self.beyond[1] |= low
        return fired

    def end(self) -> None:
        self.levels.clear()
        self.beyond[:] = False


def _along(z: Floats, rules: Sequence[str]) -> dict[str, Flags]:
    missing = np.isnan(z)
    if missing.any():
        # Close the gaps, so that a missing value neither extends nor ends a streak.
        order = np.argsort(missing, axis=-1, kind="stable")
        back = np.argsort(order, axis=-1)
        closed = _gapless(np.take_along_axis(z, order, axis=-1), rules)
        return {rule: np.take_along_axis(fired, back, axis=-1) for rule, fired in closed.items()}
    return _gapless(z, rules)


def _gapless(z: Floats, rules: Sequence[str]) -> dict[str, Flags]:
    with np.errstate(invalid="ignore"):
        history = _conditions(z, np.diff(z, axis=-1, prepend=np.nan)).astype(np.uint16)
    for span in (1, 2, 4, 8):
        history[..., span:] |= history[..., :-span] << span
    return {rule: _completes(rule, history) for rule in rules}


def westgard(
    z: ArrayLike,
    rules: Iterable[str] = ("1-3s", "2-2s", "R-4s", "4-1s", "10x"),
    *,
    levels: Sequence[Hashable] | None = None,
) -> dict[str, Flags]:
    """For each rule, the points that complete it. The last axis of `z` is the order of injection.

    `levels` names the QC level of each point. The streak rules then look along each level and across the levels,
    and R-4s within each run. With one level every point is a run of its own, so R-4s cannot fire.
    """
    scores, rules = np.atleast_1d(np.asarray(z, dtype=float)), list(rules)
    if unknown := [rule for rule in rules if rule not in RULES]:
        raise ValueError(f"{unknown[0]!r} is not a rule; the rules are {', '.join(RULES)}")
    if levels is not None and len(levels) != scores.shape[-1]:
        raise ValueError(f"there are {len(levels)} levels for {scores.shape[-1]} points")
    fired = {rule: np.zeros(scores.shape, dtype=bool) for rule in rules}
    streak_rules = [rule for rule in rules if rule != "R-4s"]
    if levels is None:
        return fired | _along(scores, streak_rules)
    fired |= _along(scores, [rule for rule in rules if rule in ACROSS_LEVELS])
    for level in set(levels):
        points = [point for point, other in enumerate(levels) if other == level]
        for rule, along in _along(scores[..., points], streak_rules).items():
            fired[rule][..., points] |= along
    if "R-4s" in fired:
        run = Run((*scores.shape[:-1], 1))
        for point, level in enumerate(levels):
            fired["R-4s"][..., point : point + 1] = run.add(level, scores[..., point : point + 1])
    return fired
