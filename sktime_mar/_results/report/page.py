"""The report as one page that needs no network."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import optional
from sktime_mar._results.report.account import Account
from sktime_mar._results.report.text import plain

_WIDTH, _HEIGHT = 300, 90  # of a small chart, in pixels


@dataclass(frozen=True)
class Chart:
    """A series' prices, base and episodes, in the coordinates of a small picture."""

    prices: str
    base: str
    spans: list[tuple[float, float]]  # the left edge and the width of each episode
    first: str
    last: str
    price: str
    in_logs: bool

    @classmethod
    def of(cls, member: Account) -> "Chart":
        """Draw a series that has been assessed."""
        prices, base = member.prices, member.base
        assert prices is not None and base is not None
        lines = np.array([prices.values, base])
        if in_logs := bool(lines.min() > 0):
            lines = np.log(lines)
        heights = _HEIGHT * (0.97 - 0.94 * (lines - lines.min()) / np.ptp(lines))
        x = _WIDTH * (prices.slots - prices.slots[0]) / np.ptp(prices.slots)
        spans = [(x[episode.start], x[episode.stop - 1]) for episode in member.spans]
        return cls(
            _points(x, heights[0]),
            _points(x, heights[1]),
            [(round(left - 1, 1), round(right - left + 2, 1)) for left, right in spans],
            plain(prices.index[0]),
            plain(prices.index[-1]),
            np.format_float_positional(prices.values[-1], 5, False, False, "-"),
            in_logs,
        )


def render(**content: Any) -> str:
    """Fill the template, which escapes every piece of text."""
    jinja = optional("jinja2", "plot")
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja.Template(
        source,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja.StrictUndefined,
    )
    return template.render(width=_WIDTH, height=_HEIGHT, **content)


def embedded(draw: Callable[[Any], Any]) -> str:
    """Return a picture as a data address. The browser sets its text, in any script."""
    figure, picture = optional("matplotlib.figure", "plot").Figure(), io.BytesIO()
    settings = {"svg.fonttype": "none", "svg.image_inline": True, "svg.hashsalt": ""}
    with optional("matplotlib", "plot").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does")
        draw(figure)
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def _points(x: Floats, y: Floats) -> str:
    """Spell a line. Of the points in one column of pixels, the extremes are enough."""
    columns = x.astype(int)
    order = np.lexsort((y, columns))
    last = np.diff(columns, append=-1) != 0
    kept = np.union1d(order[last | np.roll(last, 1)], [0, len(x) - 1])
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[kept], y[kept], strict=True))
