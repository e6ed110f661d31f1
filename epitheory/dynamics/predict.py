"""`predict`: what a theory says of an epidemic's start and end, without integrating."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epitheory import limits
from epitheory.dynamics.course import Course
from epitheory.dynamics.end_state import EndState, end_state
from epitheory.dynamics.setting import make_setting, require_edge_sound, seed_shares
from epitheory.errors import InputError
from epitheory.model import Model, transitions
from epitheory.model.transitions import require_reachable
from epitheory.network.seeding import as_seeding
from epitheory.notation import number
from epitheory.notation.evaluate import Array
from epitheory.present import Block, Progress, Result, Table, Text, figure, figures, plain, silent

_LABELS = {
    "reproduction": "reproduction number",
    "threshold": "threshold of the infection rate",
    "growth_rate": "early growth rate",
    "final_size": "final size",
    "prevalence": "stationary prevalence",
    "outbreak_probability": "outbreak probability, one random seed",
}


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Result):
    """A theory's answers. Those that do not apply to the model are None.

    Attributes
    ----------
    reproduction, growth_rate
        R, and the exponential rate of a small outbreak.
    threshold
        The infection rate at which R is 1, the other rates being as given.
    final_size
        The share that is no longer susceptible after a major outbreak.
    prevalence
        The share that is infected, latent or infectious, in the stationary state.
    compartments
        Each compartment's share at the end, or in the stationary state.
    outbreak_probability
        That one seed, drawn at random, starts a major outbreak.
    degrees, resolved
        The degree of each class or node, and for each the three figures above that apply.
    """

    inputs: dict[str, Any]
    reproduction: float
    threshold: float | None
    growth_rate: float
    final_size: float | None
    prevalence: float | None
    compartments: dict[str, float] | None
    outbreak_probability: float | None
    degrees: Array
    resolved: dict[str, Array]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        names = (*_LABELS, "compartments", "degrees", "resolved", "notes", "inputs")
        return plain({name: getattr(self, name) for name in names})

    def plot(self, ax: Any = None) -> Any:
        """Draw the figures by degree, and return the figure."""
        (axis,) = figures.panels(ax, 1)
        linked = self.degrees > 0
        for name, values in self.resolved.items():
            axis.plot(self.degrees[linked], values[linked], ".", label=name.replace("_", " "))
        axis.set(
            xscale="log",
            xlabel="degree $k$",
            ylabel="share or probability",
            title=f"The {self.inputs['theory']} theory",
        )
        if self.resolved:
            axis.legend(frameon=False)
        return axis.figure

    def _blocks(self) -> list[Block]:
        values = {label: getattr(self, name) for name, label in _LABELS.items()}
        values |= {f"{name} in the end": share for name, share in (self.compartments or {}).items()}
        rows = [
            [label, "infinite" if value == np.inf else figure(value, 9)]
            for label, value in values.items()
            if value is not None
        ]
        never = [Text("No infection rate is enough for an epidemic.")] * (
            self.threshold is None and self.reproduction > 0
        )
        return [Table([f"{self.inputs['theory']} theory", "value"], rows), *never]


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Result):
    """Predictions as the rate `parameter` takes each of `values`. ``curve.final_size`` is an array."""

    inputs: dict[str, Any]
    parameter: str
    values: Array
    points: tuple[Prediction, ...]
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Array:
        return np.array([getattr(point, name) for point in self.points], dtype=float)

    def __getattr__(self, name: str) -> Array:
        if name not in _LABELS:
            raise AttributeError(f"a Curve has no attribute {name!r}")
        return self[name]

    def _columns(self) -> dict[str, Array]:
        return {
            name: self[name] for name in _LABELS if name != "threshold" and not np.isnan(self[name]).all()
        }

    def to_dict(self) -> dict[str, Any]:
        data = {"parameter": self.parameter, "values": self.values, **{name: self[name] for name in _LABELS}}
        return plain({**data, "notes": self.notes, "inputs": self.inputs})

    def plot(self, ax: Any = None) -> Any:
        """Draw the shares and the outbreak probability against the rate, and return the figure."""
        (axis,) = figures.panels(ax, 1)
        columns = self._columns()
        for name in [name for name in columns if name not in ("reproduction", "growth_rate")] or [
            "growth_rate"
        ]:
            axis.plot(self.values, columns[name], label=f"{name.replace('_', ' ')}, {self.inputs['theory']}")
        axis.set(xlabel=self.parameter, ylabel="share, probability or rate")
        axis.legend(frameon=False)
        return axis.figure

    def _blocks(self) -> list[Block]:
        columns = self._columns()
        rows = [[figure(value) for value in row] for row in zip(self.values, *columns.values(), strict=True)]
        return [Table([self.parameter, *(name.replace("_", " ") for name in columns)], rows)]


def predict(
    model: Model | str,
    structure: Any = None,
    values: Mapping[str, Any] | None = None,
    /,
    *,
    theory: str | None = None,
    initial: Any = None,
    cutoff: float | None = None,
    mean_degree: float | None = None,
    progress: Progress = silent,
    **rates: Any,
) -> Prediction | Curve:
    """Return the threshold, growth rate, end state and outbreak probability, without integrating.

    The arguments are those of `solve`. Without `initial`, the final size is the limit for very few seeds.
    If one rate is a list of values, the result is a `Curve`.

    Examples
    --------
    >>> round(predict("sir", "regular(k=3)", theory="edge", beta=2, mu=1).final_size, 12)
    0.875
    """
    setting, rates = make_setting(model, structure, theory, cutoff, mean_degree), {**(values or {}), **rates}
    equations = end_state(setting)
    seeds = np.zeros(len(setting.weights)) if initial is None else seed_shares(setting, initial)
    if initial is not None and not seeds.any():
        raise InputError(
            "nobody is infected at the start; leave the start out for the limit of very few seeds"
        )
    inputs = {**setting.inputs, "initial": None if initial is None else as_seeding(initial).label}
    if (varied := varied_rate(rates)) is None:
        return _predict(equations, rates, seeds, inputs)
    name, grid = varied
    points = []
    for done, value in enumerate(grid):
        progress(f"varying {name}", done, len(grid))
        points.append(_predict(equations, {**rates, name: value}, seeds, inputs))
    inputs["values"] = {**points[0].inputs["values"], name: grid.tolist()}
    return Curve(
        inputs, name, grid, tuple(points), tuple(dict.fromkeys(n for point in points for n in point.notes))
    )


def varied_rate(rates: Mapping[str, Any]) -> tuple[str, Array] | None:
    """Return the one rate that is given as a list, if there is one."""
    lists = [name for name, value in rates.items() if np.ndim(value) > 0]
    if len(lists) > 1:
        raise InputError(f"only one rate can vary at a time, not {' and '.join(lists)}")
    for name in lists:
        limits.whole(f"the number of values of {name}", len(rates[name]), 1, limits.CURVE_POINTS)
        return name, np.array([number(name, value) for value in rates[name]])
    return None


def _predict(
    equations: EndState, rates: Mapping[str, Any], seeds: Array, inputs: dict[str, Any]
) -> Prediction:
    setting, names = equations.setting, equations.setting.model.compartments
    try:
        moves = transitions(setting.model, rates)
    except InputError as error:
        setting.model.rates(rates)
        raise InputError(f"{error}; solve and derive take such a model") from None
    require_reachable(moves)
    course, linked, notes = Course(moves, names), setting.linked, setting.notes
    if setting.theory == "pair" and (course.returns or not course.progressive):
        raise InputError("the pair theory has no closed equations for this model's end state; use solve")
    if equations.static:
        require_edge_sound(moves)

    resolved: dict[str, Array] = {}
    compartments = None
    destiny, seed_destiny = course.destiny(course.entry), course.destiny(course.seeded)
    relapsing_seeds = course.returns and not course.recurrent and seeds.any()
    if not course.progressive or destiny is None or seed_destiny is None or relapsing_seeds:
        notes += ("this model's end state does not follow from a fixed point; use solve for it",)
    else:
        lasting = seeds * (not course.recurrent)
        affected = lasting.copy()
        if seeds[linked].any() or not seeds.any():  # else only isolated nodes are seeds
            affected[linked] = equations.affected(course, seeds[linked])
        total, from_seeds = (min(float(part @ setting.weights), 1.0) for part in (affected, lasting))
        shares = (total - from_seeds) * destiny + from_seeds * seed_destiny
        shares[course.healthy] = 1 - total
        compartments = dict(zip(names, shares.tolist(), strict=True))
        if course.recurrent:
            resolved["prevalence"] = affected * destiny[course.active].sum()
        else:
            resolved["final_size"] = affected
    if (chances := equations.outbreak(course)) is not None:
        resolved["outbreak_probability"] = np.concatenate([np.zeros(linked.start), chances])
    totals = {name: min(float(values @ setting.weights), 1.0) for name, values in resolved.items()}
    eigenvalue, static = equations.eigenvalue, equations.static
    return Prediction(
        {**inputs, "values": {name: number(name, value) for name, value in rates.items()}},
        course.reproduction(eigenvalue, static),
        course.threshold(eigenvalue, static),
        course.growth_rate(eigenvalue, static),
        totals.get("final_size"),
        totals.get("prevalence"),
        compartments,
        totals.get("outbreak_probability"),
        setting.degrees,
        resolved,
        notes,
    )
