"""EWMA, CUSUM and moving range of one series, in SDs. Each restarts where the checks restart it."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from qcwatch.drawing import Plot, Scale
from qcwatch.model import Floats
from qcwatch.stats import trends
from qcwatch.web.charts.control import ControlChart
from qcwatch.web.charts.thinning import thinned
from qcwatch.web.charts.timeline import after_first


def ewma(chart: ControlChart) -> Plot:
    rules = chart.rules.charts
    mean, bound = traced(chart, lambda z: trends.ewma(z, rules.ewma_weight, rules.ewma_limit))
    shown = slice(chart.first, None)
    plot = chart.frame("EWMA", Scale.fitting(mean[shown], bound[shown], -bound[shown], margin=0.12), y_title="EWMA, SD")
    plot.level(0, "muted")
    for side in (1, -1):
        _follow(plot, side * bound[shown], "warn dashed")
    return _finished(chart, plot, mean, "ewma", "EWMA")


def cusum(chart: ControlChart) -> Plot:
    rules = chart.rules.charts
    up, down = traced(chart, lambda z: trends.cusum(z, rules.cusum_slack))
    shown, limit = slice(chart.first, None), rules.cusum_limit
    plot = chart.frame(
        "CUSUM", Scale.fitting(up[shown], -down[shown], [-limit, limit], margin=0.1), y_title="CUSUM, SD"
    )
    plot.level(0, "muted")
    for side, sums in ((1, up), (-1, down)):
        plot.level(side * limit, "warn dashed", "limit")
        _follow(plot, side * sums[shown], "accent pale")
    points, first, crossed = chart.series.points, chart.first, chart.series.broken.only("cusum")
    for place in (np.flatnonzero(crossed.rules[first:]) + first).tolist():
        for start in np.flatnonzero(points.ids == crossed.since_injection_id[place]).tolist():
            title = f"The change began at about {points[start].name}"
            plot.box(start - first - 0.5, place - first, plot.y.low, plot.y.high, "band warn", title)
    return _finished(chart, plot, np.where(up >= down, up, -down), "cusum", "CUSUM", joined=False)


def moving_range(chart: ControlChart) -> Plot:
    (ranges,) = traced(chart, lambda z: [trends.moving_range(z)])
    scale = Scale(0, Scale.fitting(ranges[chart.first :], [0, trends.MOVING_RANGE_LIMIT], margin=0.12).high)
    plot = chart.frame("Moving range", scale, y_title="range, SD")
    plot.level(trends.MOVING_RANGE_LIMIT, "warn dashed", "limit")
    return _finished(chart, plot, ranges, "moving-range", "range")


def traced(chart: ControlChart, trace: Callable[[Floats], Sequence[Floats]]) -> Floats:
    """Each lot has a chart of its own, even when two are in use side by side."""
    points, z = chart.series.points, np.where(chart.series.excluded, np.nan, chart.z)
    restarts = [bisect_right(points, position, key=attrgetter("position")) for position in chart.restarts]
    if chart.rules.charts.baseline == "batch":
        restarts += after_first(points.new_batch)
    starts = sorted({0, *restarts, *after_first(points.new_lot)} - {len(points)})
    restarts.sort()
    stretches: dict[tuple[str | None, int], list[range]] = {}
    for start, end in pairwise([*starts, len(points)]):
        stretches.setdefault((points[start].lot, bisect_right(restarts, start)), []).append(range(start, end))
    found = np.full((len(trace(z[:1])), len(points)), np.nan)
    for parts in stretches.values():
        if parts[-1].stop > chart.first:
            places = np.concatenate([np.arange(part.start, part.stop) for part in parts])
            found[:, places] = trace(z[places])
    return found


def _follow(plot: Plot, values: Floats, style: str) -> None:
    kept = thinned(values)
    kept = kept[~np.isnan(values[kept])]
    plot.line(kept, values[kept], style)


def _finished(chart: ControlChart, plot: Plot, values: Floats, rule: str, what: str, *, joined: bool = True) -> Plot:
    chart.draw_events(plot)
    chart.draw_points(plot, values, chart.series.broken.only(rule), what, joined=joined)
    return plot
