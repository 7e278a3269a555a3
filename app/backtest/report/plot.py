"""A small SVG plot: linear axes, and marks that are styled by CSS class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from math import ceil, floor, log10

import numpy as np
from numpy.typing import ArrayLike

_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 14, 22, 34
_PIXELS_PER_X_TICK, _PIXELS_PER_Y_TICK = 60, 36


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    is_share: bool = False

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round values, in steps of 1, 2 or 5 times a power of ten."""
        rough = (self.high - self.low) / most
        power = 10.0 ** floor(log10(rough))
        step = next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= rough * 0.8)
        values = [count * step for count in range(ceil(self.low / step - 1e-9), floor(self.high / step + 1e-9) + 1)]
        decimals = max(-floor(log10(step) + 1e-9), 0)
        return [(value, f"{value:.0%}" if self.is_share else f"{value:,.{decimals}f}") for value in values]


@dataclass
class Plot:
    description: str
    x: Axis
    y: Axis
    width: int = 280
    height: int = 210
    _marks: list[str] = field(default_factory=list)

    def _pixels(self, xs: ArrayLike, ys: ArrayLike) -> list[tuple[float, float]]:
        across = (np.asarray(xs, float) - self.x.low) / (self.x.high - self.x.low)
        up = np.clip((np.asarray(ys, float) - self.y.low) / (self.y.high - self.y.low), -9, 9)
        left = _LEFT + across * (self.width - _LEFT - _RIGHT)
        top = self.height - _BOTTOM - up * (self.height - _TOP - _BOTTOM)
        return list(zip(left.round(1).tolist(), top.round(1).tolist(), strict=True))

    def _points(self, xs: ArrayLike, ys: ArrayLike) -> str:
        return " ".join(f"{x:g},{y:g}" for x, y in self._pixels(xs, ys))

    def line(self, xs: ArrayLike, ys: ArrayLike, style: str, tip: str = "") -> None:
        self._marks.append(f'<polyline class="{style}" points="{self._points(xs, ys)}">{_tip(tip)}</polyline>')

    def band(self, xs: ArrayLike, lower: ArrayLike, upper: ArrayLike, style: str) -> None:
        outline = f"{self._points(xs, lower)} {self._points(np.flip(xs), np.flip(upper))}"
        self._marks.append(f'<polygon class="{style}" points="{outline}"/>')

    def dots(self, xs: ArrayLike, ys: ArrayLike, style: str, tips: Sequence[str], radius: float = 2.6) -> None:
        for (x, y), tip in zip(self._pixels(xs, ys), tips, strict=True):
            self._marks.append(f'<circle class="{style}" cx="{x:g}" cy="{y:g}" r="{radius}">{_tip(tip)}</circle>')

    def pointer(self, x: float, y: float, style: str, tip: str) -> None:
        """A triangle that points down at the value."""
        [(left, top)] = self._pixels([x], [y])
        self._marks.append(f'<path class="{style}" d="M{left:g},{top - 3:g}l-3,-6h6z">{_tip(tip)}</path>')

    def svg(self) -> str:
        right, bottom = self.width - _RIGHT, self.height - _BOTTOM
        inner_width, inner_height = right - _LEFT, bottom - _TOP
        parts = []
        for value, label in self.y.ticks(inner_height // _PIXELS_PER_Y_TICK):
            [(_, y)] = self._pixels([0], [value])
            parts.append(f'<path class="grid" d="M{_LEFT},{y:g}H{right}"/>{_text(_LEFT - 6, y + 3.5, label, "end")}')
        for value, label in self.x.ticks(inner_width // _PIXELS_PER_X_TICK + 1):
            [(x, _)] = self._pixels([value], [0])
            parts.append(f'<path class="axis" d="M{x:g},{bottom}v4"/>{_text(x, bottom + 15, label, "middle")}')
        area = f"{_LEFT} {_TOP} {inner_width} {inner_height}"
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" role="img" aria-label="{escape(self.description)}">'
            f'{"".join(parts)}<path class="axis" d="M{_LEFT},{bottom}H{right}"/>'
            f"{_text(4, 11, self.y.title, 'start')}{_text(right, self.height - 4, self.x.title, 'end')}"
            # A nested svg clips its marks to the axes.
            f'<svg x="{_LEFT}" y="{_TOP}" width="{inner_width}" height="{inner_height}" viewBox="{area}">'
            f"{''.join(self._marks)}</svg></svg>"
        )


def _tip(text: str) -> str:
    return f"<title>{escape(text)}</title>" if text else ""


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(text)}</text>'
