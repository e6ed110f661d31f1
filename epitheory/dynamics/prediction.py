"""What `predict` returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from epitheory.errors import InputError
from epitheory.model.start import Snapshot
from epitheory.notation.evaluate import Array
from epitheory.present import Block, Result, Table, Text, figure, figures, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        The value of the parameter `threshold_of` at which R is 1, the others being as given.
    thresholds
        The same for each parameter of an infection; None where R is nowhere 1.
    final_size
        The share that has been infected after a major outbreak.
    prevalence
        The share that is infected, latent or infectious, in the stationary state.
    compartments
        Each compartment's share at the end, or in the stationary state.
    outbreak_probability
        That one seed, drawn at random, starts a major outbreak.
    degrees, nodes, resolved
        The degree of each class or node, the nodes' labels, and for each the three figures above that apply.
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
    threshold_of: str | None = None
    thresholds: dict[str, float | None] = field(default_factory=dict)
    nodes: Sequence[Hashable] | None = None
    _end: Snapshot | None = None

    def _snapshot(self) -> Snapshot:
        if self._end is None:
            raise InputError("this prediction has no end state to go on from")
        return self._end

    def to_dict(self) -> dict[str, Any]:
        names = (
            *_LABELS,
            "threshold_of",
            "thresholds",
            "compartments",
            "degrees",
            "resolved",
            "notes",
            "inputs",
        )
        labels = None if self.nodes is None else [str(label) for label in self.nodes]
        return plain({name: getattr(self, name) for name in names} | {"nodes": labels})

    def plot(self, ax: figures.AxesLike | None = None) -> Figure:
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
        return figures.figure_of(axis)

    def _blocks(self) -> list[Block]:
        values: dict[str, float | None] = {}
        for name, label in _LABELS.items():
            named = {f"threshold of {parameter}": value for parameter, value in self.thresholds.items()}
            values |= named if name == "threshold" and named else {label: getattr(self, name)}
        values |= {f"{name} in the end": share for name, share in (self.compartments or {}).items()}
        rows = [
            [label, "infinite" if value == np.inf else figure(value, 9)]
            for label, value in values.items()
            if value is not None and not np.isnan(value)
        ]
        blocks: list[Block] = [Table([f"{self.inputs['theory']} theory", "value"], rows)]
        if never := [name for name, value in self.thresholds.items() if value is None]:
            blocks.append(Text(f"No value of {' or of '.join(never)} brings R to 1."))
        return blocks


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
        return plain(
            {**data, "threshold_of": self.points[0].threshold_of, "notes": self.notes, "inputs": self.inputs}
        )

    def plot(self, ax: figures.AxesLike | None = None) -> Figure:
        """Draw the shares and the outbreak probability against the rate, and return the figure."""
        (axis,) = figures.panels(ax, 1)
        columns = self._columns()
        for name in [name for name in columns if name not in ("reproduction", "growth_rate")] or [
            "growth_rate"
        ]:
            axis.plot(self.values, columns[name], label=f"{name.replace('_', ' ')}, {self.inputs['theory']}")
        axis.set(xlabel=self.parameter, ylabel="share, probability or rate")
        axis.legend(frameon=False)
        return figures.figure_of(axis)

    def _blocks(self) -> list[Block]:
        columns = self._columns()
        rows = [[figure(value) for value in row] for row in zip(self.values, *columns.values(), strict=True)]
        return [Table([self.parameter, *(name.replace("_", " ") for name in columns)], rows)]
