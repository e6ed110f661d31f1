"""The figures and the findings of Ossada, Grisi-Filho, Ferreira and Amaku (2013), repeated.

Five graphs share each Barabási-Albert degree sequence, and SI and SIS run on them for 1000 steps from half
the nodes infected. Three things are readings, not facts: the rules of `generators.sequences`; attachment by
in-degree plus 1, with edges from new nodes to old; and the values of λ in Figs. 1 and 4, which the text does
not list. A level is the prevalence averaged over the last 500 steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from epitheory import limits
from epitheory.errors import unknown
from epitheory.generators import generate
from epitheory.notation.evaluate import Array
from epitheory.present import Block, Progress, Result, Table, Text, figures, plain, silent
from epitheory.simulation.course import Course
from epitheory.simulation.discrete import simulate_discrete
from epitheory.simulation.diseases import DISEASES
from epitheory.simulation.outcome import Estimate


class Size(NamedTuple):
    """The nodes of a graph, the graphs of each kind, and the runs on each graph."""

    nodes: int
    graphs: int
    runs: int


# The paper makes 100 runs on each graph, but at 10^5 nodes nearly all the error lies between graphs.
SIZES = {"quick": Size(2_000, 6, 2), "full": Size(100_000, 10, 3)}
METHODS = {"BA": None, "MR": "molloy_reed", "Kalisky": "kalisky", "MA": "method_a", "MB": "method_b"}
LAMBDAS = (0.1, 0.3, 0.5, 0.7, 0.9)
CONFIDENCE = 0.99


class Case(NamedTuple):
    """One curve. The disease ``sis`` is that of Fig. 7: one step long, from 10% infected."""

    directed: bool
    m: int
    method: str
    disease: str = "chronic-variable-1"
    p: float = 0.7
    reinfect: bool = False


def _layout() -> dict[int, tuple[str, dict[tuple[str, str], Case]]]:
    """Return the title of each figure, and its cases by panel and curve."""
    found = {}
    for first, directed, kind in ((1, False, "undirected"), (4, True, "directed")):
        by_p = {("MB", f"λ = {p}"): Case(directed, 1, "MB", p=p) for p in LAMBDAS}
        by_m = {(f"m = {m}", name): Case(directed, m, name) for m in (1, 2, 3) for name in METHODS}
        by_disease = {
            (disease, name): Case(directed, 1, name, disease) for disease in DISEASES for name in METHODS
        }
        found[first] = f"The effect of λ on {kind} graphs with m = 1", by_p
        found[first + 1] = f"The effect of m on {kind} graphs with λ = 0.7", by_m
        found[first + 2] = f"Each disease on {kind} graphs with m = 1 and λ = 0.7", by_disease
    readings = {"as described": False, "with reinfection on recovery": True}
    cases = {("BA", name): Case(False, 1, "BA", "sis", reinfect=again) for name, again in readings.items()}
    return {**found, 7: ("An infectious period of one step, against Eq. 4", cases)}


_FIGURES = _layout()


def equilibrium(p: float) -> float:
    """Return Eq. 4, the mean-field prevalence for m = 1: 2/(e^(1/λ) - 1) [1 - 1/(λ (e^(1/λ) - 1))]."""
    return 2 / math.expm1(1 / p) * (1 - 1 / (p * math.expm1(1 / p)))


@dataclass(frozen=True, repr=False, eq=False)
class Figure(Result):
    """The curves of one figure, by panel and name. `theory` is the level that the paper predicts, if any."""

    number: int
    title: str
    size: Size
    seed: int
    panels: dict[str, dict[str, Course]]
    theory: float | None = None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        panels = {
            panel: {
                name: {"level": one.prevalence, "prevalence": one.compartments["I"], "error": one.errors["I"]}
                for name, one in curves.items()
            }
            for panel, curves in self.panels.items()
        }
        head = {"figure": self.number, "title": self.title, "size": self.size._asdict(), "seed": self.seed}
        return dict(plain({**head, "theory": self.theory, "panels": panels}))

    def plot(self, ax: Any = None) -> Any:
        """Draw prevalence against time, a panel to each of the axes, and return the figure."""
        axes = figures.panels(ax, len(self.panels))
        for axis, (panel, curves) in zip(axes, self.panels.items(), strict=False):
            for name, course in curves.items():
                axis.plot(course.t, course.compartments["I"], label=name, linewidth=1)
            if self.theory is not None:
                axis.axhline(self.theory, color="black", linestyle="--", label="Eq. 4")
            axis.set(xlabel="step", ylabel="prevalence", title=panel, ylim=(0, 1.02))
        axes[0].legend(frameon=False)
        return axes[0].figure

    def _blocks(self) -> list[Block]:
        rows = [
            [panel, *(str(one.prevalence) for one in curves.values())]
            for panel, curves in self.panels.items()
        ]
        names = next(iter(self.panels.values()))
        return [Text(f"{self.title}.", f"Fig. {self.number}:"), Table(["level", *names], rows)]


@dataclass(frozen=True)
class Claim:
    """A finding, and the `differences` that it says are positive (or, for Fig. 7, zero).

    `status` is ``reproduced``, ``not reproduced``, or ``undecided`` when the errors are too large to tell.
    """

    claim: str
    figures: tuple[int, ...]
    status: str
    evidence: str
    differences: dict[str, Estimate]


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Result):
    """Each claim of the paper with its verdict, and the seven figures that they rest on."""

    size: Size
    seed: int
    claims: tuple[Claim, ...]
    figures: dict[int, Figure]
    notes: tuple[str, ...] = (
        "the rules of MR, Kalisky, MA and MB follow an abstract and a third party's reading of it",
    )

    def to_dict(self) -> dict[str, Any]:
        rest = {name: getattr(self, name) for name in ("seed", "claims", "figures", "notes")}
        return dict(plain({"size": self.size._asdict(), **rest}))

    def _blocks(self) -> list[Block]:
        nodes, graphs, runs = self.size
        head = (
            f"{graphs} graphs of {nodes} nodes of each kind, {runs} runs on each, with the seed {self.seed}."
        )
        verdicts = (
            Text(f"{one.claim}. {one.evidence}.", f"{one.status.capitalize()}:") for one in self.claims
        )
        return [Text(head), *verdicts]


def figure(number: int, size: str | Size = "quick", *, seed: int = 1, progress: Progress = silent) -> Figure:
    """Return one of Figs. 1 to 7, at the size ``"quick"``, ``"full"`` (10^5 nodes) or a `Size`."""
    number, size = limits.whole("the figure", number, 1, len(_FIGURES)), _size(size)
    return _figure(number, size, seed, _run(_FIGURES[number][1].values(), size, seed, progress))


def findings(size: str | Size = "quick", *, seed: int = 1, progress: Progress = silent) -> Findings:
    """Repeat all seven figures, and judge each claim by paired t tests over the graphs, at 99%."""
    size = _size(size)
    courses = _run((case for _, cases in _FIGURES.values() for case in cases.values()), size, seed, progress)
    drawn = {number: _figure(number, size, seed, courses) for number in sorted(_FIGURES)}
    return Findings(size, seed, _claims({case: one._levels for case, one in courses.items()}), drawn)


def _size(given: str | Size) -> Size:
    if isinstance(given, str) and given not in SIZES:
        raise unknown("size", given, SIZES)
    nodes, graphs, runs = SIZES[given] if isinstance(given, str) else given
    return Size(nodes, limits.whole("the number of graphs", graphs, 2, limits.RUNS), runs)


def _figure(number: int, size: Size, seed: int, courses: Mapping[Case, Course]) -> Figure:
    title, cases = _FIGURES[number]
    panels: dict[str, dict[str, Course]] = {}
    for (panel, name), case in cases.items():
        panels.setdefault(panel, {})[name] = courses[case]
    return Figure(number, title, size, seed, panels, equilibrium(0.7) if number == 7 else None)


def _run(wanted: Iterable[Case], size: Size, seed: int, progress: Progress) -> dict[Case, Course]:
    """Simulate each case once. Graph i of every method has the degrees of Barabási-Albert graph i."""
    cases, courses = sorted(set(wanted)), dict[Case, Course]()
    seeds = np.random.default_rng(limits.whole("the seed", seed, 0, limits.SEED)).integers(
        2**32, size=(size.graphs, 2)
    )
    for (directed, m), family in groupby(cases, key=lambda case: (case.directed, case.m)):
        grown = [
            generate("barabasi_albert", n=size.nodes, m=m, rule="indegree", directed=directed, seed=own)
            for own in seeds[:, 0]
        ]
        for method, alike in groupby(family, key=lambda case: case.method):
            graphs = grown
            if rule := METHODS[method]:
                graphs = [generate(rule, one, seed=own) for one, own in zip(grown, seeds[:, 1], strict=True)]
            for case in alike:
                progress("Ossada's curves", len(courses), len(cases))
                initial = "10%" if case.disease == "sis" else "50%"
                courses[case] = simulate_discrete(
                    case.disease,
                    graphs,
                    p=case.p,
                    initial=initial,
                    runs=size.runs,
                    seed=seed,
                    reinfect=case.reinfect,
                )
    return courses


def _margin(values: Array) -> float:
    """Return the half-width of the confidence interval of a mean."""
    return float(stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1)) * Estimate.of(values).error


def _positive(claim: str, numbers: tuple[int, ...], differences: Mapping[str, Array]) -> Claim:
    """Judge the claim that every difference is positive, given its value for each degree sequence."""
    above = [name for name, values in differences.items() if values.mean() > _margin(values)]
    below = [name for name, values in differences.items() if values.mean() < -_margin(values)]
    unsure = [name for name in differences if name not in above + below]
    estimates = {name: Estimate.of(values) for name, values in differences.items()}
    weakest = min(below or unsure or above, key=lambda name: estimates[name].value)
    evidence = (
        f"{len(above)} of {len(differences)} comparisons agree and {len(below)} disagree; "
        f"the least favourable is {weakest}: {estimates[weakest]}"
    )
    status = "not reproduced" if below else "undecided" if unsure else "reproduced"
    return Claim(claim, numbers, status, evidence, estimates)


def _claims(level: Mapping[Case, Array]) -> tuple[Claim, ...]:
    def above(lowest: str, directed: bool) -> dict[str, Array]:
        return {
            f"{name} minus {lowest}, {disease}": level[Case(directed, 1, name, disease)]
            - level[Case(directed, 1, lowest, disease)]
            for disease in DISEASES
            for name in METHODS
            if name != lowest
        }

    gap = {m: np.ptp([level[Case(False, m, name)] for name in METHODS], axis=0) for m in (1, 2, 3)}
    closing = {f"the gap at m = {m} minus that at {m + 1}": gap[m] - gap[m + 1] for m in (1, 2)}
    kinds = {False: "undirected", True: "directed"}
    with_p = {
        f"λ = {LAMBDAS[-1]} minus {LAMBDAS[0]}, {kind}": level[Case(directed, 1, "MB", p=LAMBDAS[-1])]
        - level[Case(directed, 1, "MB", p=LAMBDAS[0])]
        for directed, kind in kinds.items()
    }
    with_m = {
        f"m = 3 minus 1, {kind} {name}": level[Case(directed, 3, name)] - level[Case(directed, 1, name)]
        for directed, kind in kinds.items()
        for name in METHODS
    }
    kalisky = {
        f"Kalisky minus {name}": level[Case(True, 3, "Kalisky")] - level[Case(True, 3, name)]
        for name in METHODS
        if name != "Kalisky"
    }
    direction = {
        f"undirected minus directed, {name}, m = {m}": level[Case(False, m, name)]
        - level[Case(True, m, name)]
        for name in METHODS
        for m in (1, 2, 3)
    }
    miss = level[Case(False, 1, "BA", "sis")] - equilibrium(0.7)
    reached = Claim(
        "With a period of one step, the prevalence on BA reaches that of Eq. 4",
        (7,),
        "not reproduced"
        if abs(miss.mean()) > _margin(miss)
        else "undecided"
        if _margin(miss) > 0.005
        else "reproduced",
        f"Eq. 4 gives {equilibrium(0.7):.5f} and the simulation {Estimate.of(miss + equilibrium(0.7))}",
        {"the simulation minus Eq. 4": Estimate.of(miss)},
    )
    return (
        _positive("MB has the lowest prevalence among undirected graphs", (3,), above("MB", False)),
        _positive("BA has the lowest prevalence among directed graphs", (6,), above("BA", True)),
        _positive("The gap between undirected graphs closes as m grows", (2,), closing),
        reached,
        _positive("Prevalence rises with λ", (1, 4), with_p),
        _positive("Prevalence rises with m", (2, 5), with_m),
        _positive("Kalisky is highest among directed graphs with m = 3", (5,), kalisky),
        _positive("Directed graphs have a lower prevalence than undirected ones", (2, 5), direction),
    )
