"""One style, and one palette with fixed meanings (from Okabe and Ito's colour-blind-safe set)."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from allee._support import checks

MALES = "#0072B2"
FEMALES = "#E69F00"
EXTINCTION = "#D55E00"
SURVIVAL = "#009E73"
INK = "#222222"
GREY = "#8A8A8A"


def use_style() -> None:
    """Give all later figures the book's style."""
    plt.style.use(Path(__file__).with_name("book.mplstyle"))


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return plt.subplots()[1] if ax is None else checks.instance("ax", ax, Axes)
