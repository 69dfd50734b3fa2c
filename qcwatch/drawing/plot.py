"""One chart. Across, places are percentages, so it fills any width while its text and marks keep their size."""

import math
from collections.abc import Iterable
from html import escape
from typing import Literal

import numpy as np
from markupsafe import Markup

from qcwatch.drawing.scales import Scale, Ticks

Shape = Literal["dot", "ring", "square", "triangle", "diamond", "cross", "up", "down"]
Key = tuple[str, Shape | Literal["line", "box"], str]  # an entry of a legend: style, sample and words
Anchor = Literal["start", "middle", "end"]
Numbers = Iterable[float]

_SHAPES: dict[Shape, str] = {
    "dot": '<circle r="2.8"/>',
    "ring": '<circle r="3.4" class="hollow"/>',
    "square": '<path d="M-3-3h6v6h-6z"/>',
    "triangle": '<path d="M0-5 4.8 3.5h-9.6z"/>',
    "diamond": '<path d="M0-6 6 0 0 6-6 0z"/>',
    "cross": '<path d="m-3.5-3.5 7 7m0-7-7 7" class="hollow"/>',
    "up": '<path d="M0 6V-4m-4 4 4-4 4 4" class="hollow"/>',
    "down": '<path d="M0-6V4m-4-4 4 4 4-4" class="hollow"/>',
}
_ACROSS = 1000  # units of the stretched layer that lines and polygons are drawn in


class Plot:
    """Things are drawn in the order of the calls, in the values' own units. Put it in a template as it is.

    `style` is one or more classes of plot.css. `title` shows on hover. All text is escaped, and what is not finite
    is left out.
    """

    def __init__(
        self,
        description: str,
        x: Scale,
        y: Scale,
        *,
        height: int = 180,
        x_title: str = "",
        y_title: str = "",
        x_ticks: Ticks | None = None,
        y_ticks: Ticks | None = None,
        style: str = "",
    ) -> None:
        self.description, self.x, self.y, self.height = description, x, y, height
        self._style = style + (" x-titled" if x_title else "") + (" y-titled" if y_title else "")
        self._parts = [f'<rect class="ground" width="100%" height="{height}"/>']
        self._linked = False
        self._axes(
            x.ticks(6) if x_ticks is None else x_ticks, y.ticks(max(3, height // 45)) if y_ticks is None else y_ticks
        )
        if x_title:
            self._parts.append(_text("50%", height + 33, x_title, "axis-title", "middle"))
        if y_title:
            self._parts.append(
                f'<g transform="rotate(-90)">{_text(-height / 2, -49, y_title, "axis-title", "middle")}</g>'
            )

    def box(self, x0: float, x1: float, y0: float, y1: float, style: str = "", title: str = "", href: str = "") -> None:
        """A bar, a cell or a stretch of a band, cut at the edges."""
        if math.isnan(x0 + x1) or math.isnan(y0) or math.isnan(y1):
            return
        left, right = sorted((self._across(x0), self._across(x1)))
        top, bottom = sorted((self._down(y0), self._down(y1)))
        place = f'x="{left:.2f}%" y="{top:.1f}" width="{right - left:.2f}%" height="{bottom - top:.1f}"'
        self._add(f'<rect class="box {escape(style)}" {place}>{_title(title)}</rect>', href)

    def band(self, y0: float, y1: float, style: str = "band") -> None:
        self.box(self.x.low, self.x.high, y0, y1, style)

    def level(self, y: float, style: str = "", label: str = "") -> None:
        """A line all the way across, named at its right end."""
        if self.y.holds(y):
            down = self._down(y)
            self._parts.append(f'<line class="rule {escape(style)}" x2="100%" y1="{down:.1f}" y2="{down:.1f}"/>')
            if label:
                self.text(self.x.high, y, label, style, anchor="start", dx=5, dy=4)

    def boundary(self, x: float, style: str = "", label: str = "", title: str = "", *, leftward: bool = False) -> None:
        """A line from top to bottom, named above it."""
        if self.x.holds(x):
            across = f"{self._across(x):.2f}%"
            line = f'x1="{across}" x2="{across}" y2="{self.height}"'
            anchor: Anchor = "end" if leftward or self._across(x) > 95 else "start"
            name = _text(across, -4, label, style, anchor) if label else ""
            reach = f'<line class="reach" {line}/>' if title else ""
            self._parts.append(f'<g>{_title(title)}<line class="rule {escape(style)}" {line}/>{reach}{name}</g>')

    def line(self, xs: Numbers, ys: Numbers, style: str = "") -> None:
        """Broken where a value is missing."""
        self._stretched("".join(f"M{run}" for run in self._runs(xs, ys)), f"line {style}", "")

    def polygon(self, xs: Numbers, ys: Numbers, style: str = "", title: str = "") -> None:
        self._stretched("".join(f"M{run}z" for run in self._runs(xs, ys)), f"area {style}", title)

    def dots(self, xs: Numbers, ys: Numbers, style: str = "") -> None:
        """Thousands of points at little cost, with no hover and no links."""
        points = " ".join(self._runs(xs, ys)).split()
        self._stretched("".join([f"M{point}h.01" for point in points]), f"line dots {style}", "")

    def mark(self, x: float, y: float, style: str = "", shape: Shape = "dot", title: str = "", href: str = "") -> None:
        """A value off the scale is drawn at the edge, as an arrow."""
        if not math.isfinite(x) or math.isnan(y):
            return
        if not self.y.holds(y):
            shape = "up" if y > self.y.high else "down"
        reach = '<circle class="reach" r="7"/>' if title or href else ""
        place = f'x="{self._across(x):.2f}%" y="{self._down(y):.1f}"'
        self._add(f'<svg class="mark {escape(style)}" {place}>{_title(title)}{reach}{_SHAPES[shape]}</svg>', href)

    def text(
        self,
        x: float,
        y: float,
        words: str,
        style: str = "",
        *,
        anchor: Anchor | None = None,
        dx: int = 0,
        dy: int = -9,
    ) -> None:
        """Just above a point unless told, and turned inward near an edge. `dx` and `dy` are pixels."""
        if math.isfinite(x) and not math.isnan(y):
            across = self._across(x)
            anchor = anchor or ("start" if across < 6 else "end" if across > 94 else "middle")
            self._parts.append(_text(f"{across:.2f}%", self._down(y) + dy, words, style, anchor, dx))

    def __html__(self) -> str:
        # An image's children are hidden from screen readers, and links must not be.
        role = "group" if self._linked else "img"
        return (
            f'<div class="plot {escape(self._style)}"><svg width="100%" height="{self.height}" role="{role}" '
            f'aria-label="{escape(self.description)}">{"".join(self._parts)}</svg></div>'
        )

    def _axes(self, x_ticks: Ticks, y_ticks: Ticks) -> None:
        for value, label in y_ticks:
            self.level(value, "grid")
            self.text(self.x.low, value, label, "tick", anchor="end", dx=-7, dy=4)
        for number, (value, label) in enumerate(x_ticks):
            across = f"{self._across(value):.2f}%"
            self._parts.append(
                f'<line class="rule" x1="{across}" x2="{across}" y1="{self.height}" y2="{self.height + 4}"/>'
            )
            crowded = number % 2 and sum(len(label) + 2 for _, label in x_ticks) > 44
            self._parts.append(_text(across, self.height + 16, label, "tick spare" if crowded else "tick", "middle"))
        self.level(self.y.low)

    def _across(self, x: float) -> float:
        return 100 * min(max(self.x.share(x), 0.0), 1.0)

    def _down(self, y: float) -> float:
        return self.height * (1 - min(max(self.y.share(y), 0.0), 1.0))

    def _runs(self, xs: Numbers, ys: Numbers) -> list[str]:
        x, y = (each if isinstance(each, np.ndarray) else np.fromiter(each, float) for each in (xs, ys))
        across, down = _ACROSS * self.x.shares(x), self.height * (1 - self.y.shares(y))
        finite = np.isfinite(x) & np.isfinite(y)
        edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).reshape(-1, 2).tolist()
        numbers = np.column_stack([across, down]).ravel().tolist()
        # One formatting for a whole run, which may have thousands of points.
        return [("%.1f,%.1f " * (end - start) % tuple(numbers[2 * start : 2 * end]))[:-1] for start, end in edges]

    def _stretched(self, path: str, style: str, title: str) -> None:
        if path:
            self._parts.append(
                f'<svg viewBox="0 0 {_ACROSS} {self.height}" preserveAspectRatio="none">'
                f'<path class="{escape(style)}" d="{path}">{_title(title)}</path></svg>'
            )

    def _add(self, element: str, href: str) -> None:
        self._linked |= bool(href)
        self._parts.append(f'<a href="{escape(href)}">{element}</a>' if href else element)


def legend(*entries: Key) -> Markup:
    samples: dict[str, str] = {
        "line": '<line class="rule {style}" x2="16" y1="7" y2="7"/>',
        "box": '<rect class="box {style}" x="2" y="1" width="12" height="12"/>',
        **{str(shape): f'<svg class="mark {{style}}" x="8" y="7">{drawn}</svg>' for shape, drawn in _SHAPES.items()},
    }
    items = "".join(
        f'<li><svg width="16" height="14" aria-hidden="true">{samples[shape].format(style=escape(style))}</svg>'
        f"{escape(words)}</li>"
        for style, shape, words in entries
    )
    return Markup(f'<ul class="plot legend">{items}</ul>')


def _title(title: str) -> str:
    return f"<title>{escape(title)}</title>" if title else ""


def _text(x: float | str, y: float, words: str, style: str, anchor: Anchor, dx: int = 0) -> str:
    place = f'x="{x}" y="{y:.1f}"' + (f' dx="{dx}"' if dx else "")
    return f'<text class="{escape(style)}" {place} text-anchor="{anchor}">{escape(words)}</text>'
