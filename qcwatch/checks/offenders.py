"""Naming the analytes behind a finding."""

from collections.abc import Callable

import numpy as np

from qcwatch.checks.panel import Panel
from qcwatch.model import MOST_OFFENDERS, Flags, Floats, Offender

_QUOTED = 3


def worst_first(
    panel: Panel, offending: Flags, badness: Floats, metric: str, detail: Callable[[int], str]
) -> tuple[Offender, ...]:
    """Critical analytes lead, then those with no value. Names settle ties, since slots follow arrival."""
    slots = np.flatnonzero(offending)
    distance = np.abs(badness[slots])
    distance[np.isnan(distance)] = np.inf
    order = np.lexsort((panel.derived(_alphabetical)[slots], -distance, ~panel.critical[slots]))
    return tuple(Offender(panel.names[slot], metric, detail(slot)) for slot in slots[order[:MOST_OFFENDERS]].tolist())


def _alphabetical(panel: Panel) -> Floats:
    ranks = np.empty(panel.size)
    ranks[sorted(range(panel.size), key=panel.names.__getitem__)] = np.arange(panel.size)
    return ranks


def quoted(offenders: tuple[Offender, ...], extent: int, verb: str = "is") -> str:
    """The first few, as part of a sentence."""
    return _first_few([f"{offender.analyte} {verb} {offender.detail}" for offender in offenders[:_QUOTED]], extent)


def named(offenders: tuple[Offender, ...], extent: int) -> str:
    return _first_few([offender.analyte for offender in offenders[:_QUOTED]], extent)


def _first_few(parts: list[str], extent: int) -> str:
    return "; ".join(parts) + (f"; and {extent - _QUOTED:,} more" if extent > _QUOTED else "")
