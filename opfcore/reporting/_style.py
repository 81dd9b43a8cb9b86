"""What the plots share: the axes, the colours, and text that stays text."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from opfcore._support.extras import import_extra
from opfcore.experiments import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which holds up under colour blindness, without its faint yellow.
BLUE, RED, GREEN, PINK = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, BLACK, GREY = "#e69f00", "#56b4e9", "#222222", "#8c8c8c"
_COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY)
_DASHES = ("-", "--", ":", "-.")
_LONGEST_LABEL = 32

SIZE = (7.2, 4.0)


def require_matplotlib(module: str = "matplotlib") -> Any:
    return import_extra(module, extra="plot", purpose="Plotting")


def axes(ax: "Axes | None", size: tuple[float, float] = SIZE) -> "Axes":
    """The user's axes, or new ones that pyplot will show."""
    if ax is None:
        pyplot = require_matplotlib("matplotlib.pyplot")
        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    return ax


def detached_axes(size: tuple[float, float] = SIZE) -> "Axes":
    """Axes for a file: pyplot does not know of them, so they open no window and are not kept."""
    figure: Figure = require_matplotlib("matplotlib.figure").Figure(size, layout="constrained")
    return figure.add_subplot()


@contextmanager
def for_report() -> Iterator[None]:
    """Set the user's style aside: it may be dark, or hand their labels to TeX."""
    require_matplotlib()
    with require_matplotlib("matplotlib.style").context("default"), warnings.catch_warnings():
        # The browser has fonts that Matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def render(ax: "Axes", kind: str) -> bytes:
    """The figure of these axes as a file's content, the same for the same plot."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    file = io.BytesIO()
    dateless = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    # Text left as text can be searched and edited, and the viewer finds a font for any script.
    with require_matplotlib().rc_context({"svg.fonttype": "none", "svg.hashsalt": "opfcore"}):
        figure.savefig(file, format=kind, dpi=150, metadata=dateless.get(kind))
    return file.getvalue()


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def dashes(index: int) -> str:
    return _DASHES[index // len(_COLOURS) % len(_DASHES)]


def literal(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's text, cut to fit, with no dollar sign that could open a formula."""
    if len(text) > longest:
        text = f"{text[: longest // 2 - 1]}…{text[-(longest // 2) :]}"
    return printable(text).replace("$", r"\$")


def quantity(name: str, unit: str) -> str:
    return literal(f"{name} ({unit})" if unit else name, 60)


def finish(ax: "Axes", x: str, y: str, *, title: str = "", grid: Any = "both") -> "Axes":
    ax.set(xlabel=x, ylabel=y)
    if title:
        ax.set_title(literal(title, 70), loc="left", fontsize="medium")
    ax.grid(axis=grid, color="#e4e4e4", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend beside the axes, where it hides nothing. A user's label must be ``literal``."""
    drawn = ax.legend(
        handles,
        ["label"] * len(labels),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize="small",
    )
    # Set afterwards, because some versions of Matplotlib drop labels that start with "_".
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(label)


def say(ax: "Axes", message: str) -> None:
    """Explain an empty plot."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def number_axis(ax: "Axes", numbers: Sequence[object]) -> None:
    """Label the positions 0, 1, ... of the x axis with the user's numbers, as many as fit."""
    most = 60 // (max(len(str(number)) for number in numbers) + 1)
    positions = range(0, len(numbers), -(-len(numbers) // min(most, 20)))
    ax.set_xticks(positions, [str(numbers[position]) for position in positions])
    margin = max(0.7, len(numbers) / 100)
    ax.set_xlim(-margin, len(numbers) - 1 + margin)


def rows_size(rows: int, width: float = SIZE[0]) -> tuple[float, float]:
    """The size of a figure with one row for each algorithm or case."""
    return width, max(2.6, 1.1 + 0.36 * rows)


def label_rows(ax: "Axes", labels: Sequence[str]) -> None:
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(len(labels) - 0.4, -0.6)


def make_logarithmic(ax: "Axes") -> None:
    """Powers of ten alone would leave a short y axis without numbers."""
    ticker = require_matplotlib("matplotlib.ticker")
    ax.set_yscale("log")
    ax.yaxis.minorticks_off()
    low, high = ax.get_ylim()
    if high < 10 * low:
        ax.yaxis.set_major_locator(ticker.AutoLocator())
    elif high < 1000 * low:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
