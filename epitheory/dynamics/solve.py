"""`solve`: the time course of a model under one theory."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epitheory import limits
from epitheory.dynamics import integration, renewal
from epitheory.dynamics.question import question_of
from epitheory.errors import InputError, NumericalError
from epitheory.model import Model, as_model
from epitheory.model.immunity import StrategyLike
from epitheory.model.placing import place
from epitheory.model.start import Snapshot, StartLike, as_start
from epitheory.network.structure import StructureLike
from epitheory.notation import Value, number
from epitheory.notation.evaluate import Array
from epitheory.present import Block, Progress, Result, Table, Text, figure, figures, plain, silent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SMALL = 5_000  # equations up to which the tighter default tolerance is used


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """A time course.

    Attributes
    ----------
    t
        The times.
    compartments
        For each compartment, its size at each time, as a share of the population at the start.
    degrees, nodes
        The degree of each class or node, and the nodes' labels on a graph. None for the mixed theory.
    resolved
        For each compartment, its share of each class or node, indexed by time first.
    """

    inputs: dict[str, Any]
    t: Array
    compartments: dict[str, Array]
    degrees: Array | None
    nodes: Sequence[Hashable] | None
    resolved: dict[str, Array] | None
    notes: tuple[str, ...] = ()
    _end: Snapshot | None = None

    def _snapshot(self) -> Snapshot:
        assert self._end is not None
        return self._end

    def to_dict(self) -> dict[str, Any]:
        """Return strict JSON data. `resolved` is in it only if ``solve`` was asked for that."""
        data = {"t": self.t, "compartments": self.compartments}
        if self.inputs["resolved"] and self.resolved is not None:
            labels = None if self.nodes is None else [str(label) for label in self.nodes]
            data |= {"degrees": self.degrees, "nodes": labels, "resolved": self.resolved}
        return plain({**data, "notes": self.notes, "inputs": self.inputs})

    def plot(self, ax: figures.AxesLike | None = None) -> Figure:
        """Draw each compartment's share against time, and return the figure."""
        (axis,) = figures.panels(ax, 1)
        for name, shares in self.compartments.items():
            axis.plot(self.t, shares, label=name)
        axis.set(xlabel="time", ylabel="share of nodes", title=f"The {self.inputs['theory']} theory")
        axis.legend(frameon=False)
        return figures.figure_of(axis)

    def _blocks(self) -> list[Block]:
        shown = np.unique(np.linspace(0, len(self.t) - 1, 11).round().astype(int))
        rows = [[figure(column[at]) for column in (self.t, *self.compartments.values())] for at in shown]
        heading = Text(f"Shares of the population under the {self.inputs['theory']} theory.")
        return [heading, Table(["t", *self.compartments], rows)]


def solve(
    model: Model | str,
    structure: StructureLike | None = None,
    values: Mapping[str, Value] | None = None,
    /,
    *,
    theory: str | None = None,
    initial: StartLike = "1%",
    until: float = 20,
    times: int | Sequence[float] | Array = 101,
    cutoff: float | None = None,
    mean_degree: float | None = None,
    immunise: StrategyLike | None = None,
    clustering: float | None = None,
    tolerance: float | None = None,
    resolved: bool = False,
    progress: Progress = silent,
    **rates: Value,
) -> Solution:
    """Integrate a model under one theory.

    Parameters
    ----------
    model
        A `Model`, a built-in name, reactions or ODEs.
    structure
        An `Ensemble`, degree classes, a graph, or None for a well-mixed population.
    values, **rates
        The model's rates, as in ``beta=0.3, mu=1``, or as a mapping.
    theory
        ``mixed``, ``annealed``, ``excess``, ``edge``, ``pairwise``, ``effective``, ``individual`` or
        ``pair``. By default ``mixed`` without a structure, ``individual`` on a graph and ``annealed``
        otherwise.
    initial
        Seeds: a share, a count, ``"hub"`` or ``{degree: count}``, spread evenly over the nodes that could be
        drawn, or a list of nodes. Or shares by compartment, such as ``{"I": 0.01, "R": 0.3}``, with the rest
        susceptible. Or an earlier result, to go on from its end.
    until, times
        Report at this many evenly spaced times up to `until`, or at the `times` listed.
    cutoff
        The largest degree of a law that has no ``kmax``.
    mean_degree
        Multiplies the contact rates of the mixed theory.
    immunise
        Who is immune from the start: ``"uniform(0.3)"``, ``"targeted(0.05)"``, ``"acquaintance(0.1)"``, or
        a list of nodes.
    clustering
        The share of connected triples that are triangles, for the pairwise theory.
    tolerance
        The solver's relative error for each step: 1e-12 up to 5000 equations, and 1e-8 beyond. With waiting
        times it is the error of the shares, 1e-5.
    resolved
        Put the results by class or node in `to_dict` too. The attribute always has them.
    progress
        Called with a label, the times done and the times in all.

    Examples
    --------
    >>> round(float(solve("sis", beta=2, mu=1, until=50).compartments["I"][-1]), 9)
    0.5
    """
    question = question_of(as_model(model, waits=True), structure, theory, cutoff, mean_degree)
    question = question.changed(immunise, clustering, start := as_start(initial))
    grid, names, setting = _times(until, times), question.model.compartments, question.setting
    if len(grid) * len(names) * len(setting.degrees) > limits.SOLUTION_VALUES:
        raise InputError(
            f"the solution would hold over {limits.SOLUTION_VALUES:.0e} numbers; ask for fewer times"
        )
    step_error = None if tolerance is None else number("the tolerance", tolerance)
    if step_error is not None and not 1e-13 <= step_error <= 1e-3:
        raise InputError(f"the tolerance must be from 1e-13 to 1e-3, not {step_error:g}")
    bound, units = question.bound({**(values or {}), **rates}, start)
    placed = place(start, bound, units, partial=units.mixed)
    if not isinstance(start, Snapshot):
        integration.require_followable(placed.shares)
    notes: tuple[str, ...] = ()
    if question.model.has_waits:
        step_error, whole = step_error or 1e-5, None
        shares = renewal.course(question, bound, placed.shares, grid, step_error, progress)
    else:
        equations, notes = question.equations(bound, placed)
        large = equations.start.size > _SMALL
        step_error = step_error or (1e-8 if large else 1e-12)
        shares, state = np.empty((len(grid), *placed.shares.shape)), equations.start
        course = integration.states(equations, bound, grid, step_error, stiff=large and setting.graph is None)
        for done, state in enumerate(course):
            shares[done] = equations.shares(state)
            progress("integrating", done + 1, len(grid))
        whole = np.maximum(state, 0)
    closed = all(len(r.reactants) == len(r.products) for r in question.model.reactions)
    total = placed.shares.sum(axis=0)
    drift = max(-shares.min(), np.abs(shares.sum(axis=1) - total).max() if closed else 0)
    if not drift <= 1e4 * step_error or not np.isfinite(shares).all():
        raise NumericalError(f"the solver failed: its shares leave [0, 1], or their sum, by {drift:.1g}")
    ceiling = max(total.max().round(12), 1) if closed else None
    np.clip(shares, 0, ceiling, out=shares)

    given = {
        "values": bound.given,
        "initial": start.label,
        "tolerance": step_error,
        "resolved": bool(resolved),
    }
    return Solution(
        question.inputs | given,
        grid,
        dict(zip(names, np.clip(shares @ units.weights, 0, ceiling).T, strict=True)),
        None if units.mixed else units.degrees.astype(np.int64),
        None if setting.graph is None else setting.graph.labels,
        None if units.mixed else dict(zip(names, shares.swapaxes(0, 1), strict=True)),
        (*question.notes, *bound.notes, *placed.notes, *notes),
        question.snapshot(bound, shares[-1], whole, float(grid[-1])),
    )


def _times(until: float, times: int | Sequence[float] | Array) -> Array:
    if not isinstance(times, Collection) or np.ndim(times) == 0:
        if (end := number("until", until)) <= 0:
            raise InputError(f"until must be positive, not {end:g}")
        return np.linspace(0, end, limits.whole("the number of times", times, 2, limits.RUNS))
    grid = np.array([number("a time", time) for time in times])
    if len(grid) == 0 or grid[0] < 0 or grid[-1] == 0 or np.any(np.diff(grid) <= 0):
        raise InputError("the times must rise from 0 or later, and end after 0")
    return grid
