"""The figure of a check: Λ and its bounds, k_nn(k), and the kernel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from epitheory.errors import UnphysicalKernel, Violation
from epitheory.network.classes import DegreeClasses
from epitheory.present import figures
from epitheory.present.figures import AxesLike
from epitheory.spectral.rows import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BOUNDS = {
    "frobenius": ("Frobenius (lower)", "v"),
    "second_moment": (r"$\sqrt{\langle k^2\rangle}$ (lower)", "<"),
    "diagonal": (r"max $k\,P(k|k)$ (lower)", ">"),
    "knn_max": (r"max $k_{nn}$ (upper)", "^"),
}
_MOST_DRAWN = 120  # classes; with more, a delta(k, kp) would be thinner than a pixel


def draw(
    rows: Sequence[Row], classes: DegreeClasses | None, violations: Sequence[Violation], ax: AxesLike | None
) -> Figure:
    """Draw the panels and return their figure."""
    if classes is None:
        raise UnphysicalKernel(violations, ["There is nothing to draw."])
    axes = figures.panels(ax, 3)
    _eigenvalues(axes[0], rows)
    for axis, panel in zip(axes[1:], (_knn, _kernel), strict=False):
        panel(axis, classes)
    return figures.figure_of(axes[0])


def _eigenvalues(axis: Axes, rows: Sequence[Row]) -> None:
    series = {
        r"$\Lambda$, connectivity": ([row.connectivity.value for row in rows], "o"),
        "$B$, branching": ([row.branching.value for row in rows], "x"),
        **{
            label: ([getattr(row.bounds, name) for row in rows], mark)
            for name, (label, mark) in _BOUNDS.items()
        },
    }
    if len(rows) == 1:
        bars = axis.barh(
            list(series), [values[0] for values, _ in series.values()], color=figures.COLOURS[: len(series)]
        )
        axis.bar_label(bars, fmt="%.4g", padding=3)
        axis.invert_yaxis()
        axis.set(xlabel="eigenvalue or bound", title=r"$\Lambda$ and its bounds")
        axis.margins(x=0.15)
        return
    cutoffs = [float(row.cutoff) for row in rows]
    for position, (label, (values, mark)) in enumerate(series.items()):
        style = {"linewidth": 2, "zorder": 3} if position == 0 else {"linewidth": 1, "linestyle": "--"}
        axis.plot(cutoffs, values, marker=mark, markersize=5, label=label, **style)
    lower, upper = ([getattr(row.connectivity, edge) for row in rows] for edge in ("lower", "upper"))
    axis.fill_between(cutoffs, lower, upper, alpha=0.3, linewidth=0)
    axis.set(xscale="log", yscale="log", xlabel="cutoff $k_c$", ylabel="eigenvalue or bound")
    axis.set_title(r"$\Lambda$ and its bounds")
    axis.legend(fontsize="small", frameon=False)


def _scale(classes: DegreeClasses) -> str:
    return "log" if classes.k[-1] > 30 * classes.k[0] else "linear"


def _knn(axis: Axes, classes: DegreeClasses) -> None:
    axis.plot(classes.k, classes.knn, ".", markersize=4, label="this kernel")
    axis.axhline(classes.mean_k2 / classes.mean_k, color="grey", linestyle=":", label="uncorrelated")
    axis.set(xscale=_scale(classes), xlabel="degree $k$", ylabel="$k_{nn}(k)$")
    if classes.knn.max() > 20 * classes.knn.min():
        axis.set_yscale("log")
    else:
        axis.set_ylim(0, 1.3 * max(classes.knn.max(), classes.mean_k2 / classes.mean_k))
    axis.set_title(f"Neighbours' mean degree, $k_c$ = {classes.k[-1]:.6g}")
    axis.legend(fontsize="small", frameon=False)


def _kernel(axis: Axes, classes: DegreeClasses) -> None:
    """Draw P(k'|k)/q(k'), which is 1 everywhere without correlations."""
    from matplotlib.colors import LogNorm

    mixing, chosen = classes.mixing, np.arange(len(classes.k))
    if len(chosen) > _MOST_DRAWN:
        chosen = np.unique(np.geomspace(1, len(chosen), _MOST_DRAWN).round().astype(int) - 1)
    with np.errstate(all="ignore"):
        ratio = np.ma.masked_less_equal(np.ma.masked_invalid(mixing.block(chosen) / classes.q[chosen]), 0)
    degrees = classes.k[chosen].astype(float)
    edges = np.concatenate([[degrees[0] - 0.4], np.sqrt(degrees[1:] * degrees[:-1]), [degrees[-1] + 0.5]])
    reach = float(np.clip(np.exp(np.abs(np.ma.log(ratio)).max()), 2, 1e3))
    axis.set_facecolor("0.85")
    mesh = axis.pcolormesh(
        edges, edges, ratio, norm=LogNorm(1 / reach, reach), cmap="RdBu_r", rasterized=True
    )
    axis.figure.colorbar(mesh, ax=axis, label="$P(k'|k)\\,/\\,q(k')$", extend="both")
    axis.set(
        xscale=_scale(classes), yscale=_scale(classes), xlabel="degree reached, $k'$", ylabel="degree $k$"
    )
    axis.set_title("Against random mixing" + (" (grey: no edges)" if np.ma.is_masked(ratio) else ""))
