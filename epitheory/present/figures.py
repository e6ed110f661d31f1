"""Make and save figures. matplotlib loads only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

from epitheory.errors import InputError
from epitheory.present.output import check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
FORMATS = (".png", ".pdf", ".svg")
AxesLike: TypeAlias = "Axes | Iterable[Axes]"


def panels(ax: AxesLike | None, count: int) -> list[Axes]:
    """Return `count` axes side by side on a new figure, or the caller's own (at most `count`)."""
    if ax is not None:
        return list(ax)[:count] if isinstance(ax, Iterable) else [ax]
    import matplotlib.pyplot as plt

    size = (6.0, 4.0) if count == 1 else (4.6 * count, 4.0)
    _, axes = plt.subplots(1, count, figsize=size, layout="constrained", squeeze=False)
    for axis in axes[0]:
        axis.set_prop_cycle(color=COLOURS)
        axis.spines[["top", "right"]].set_visible(False)
    return list(axes[0])


def figure_of(axis: Axes) -> Figure:
    """Return the figure that a `plot` drew on. That is a subfigure only if the caller's axes lie on one."""
    return cast("Figure", axis.figure)


def check_figure_path(path: str | Path) -> None:
    """Refuse a path that a figure cannot be saved to."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"cannot save a figure as {path}: the name must end in {', '.join(FORMATS)}")
    check_writable(path)


def save(figure: Figure, path: str | Path) -> None:
    """Save a figure as PNG, PDF or SVG, by the path's ending."""
    check_figure_path(path)
    import matplotlib

    # Journals refuse matplotlib's default Type 3 fonts.
    with replacing(path) as temporary, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(temporary, dpi=200)
