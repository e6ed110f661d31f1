"""Match a theory with a model and a structure, refusing the combinations that are not sound."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epitheory.errors import InputError, unknown
from epitheory.model import Model, Transition, as_model
from epitheory.model.transitions import require_entered, roles
from epitheory.network.classes import DegreeClasses
from epitheory.network.degrees.forms import DegreeLaw
from epitheory.network.ensemble import Ensemble
from epitheory.network.graph import Graph
from epitheory.network.seeding import as_seeding
from epitheory.network.structure import as_classes, as_structure, describe
from epitheory.notation import assignments, number
from epitheory.notation.evaluate import Array

THEORIES = ("mixed", "annealed", "excess", "edge", "individual", "pair")
_DEFAULT_CUTOFF = 1_000


@dataclass(frozen=True, eq=False)
class Setting:
    """A theory, and the units that it follows: degree classes, nodes, or one well-mixed population.

    `weights` is each unit's share of the population, and `sizes` its number of nodes where that is known.
    Nodes of degree 0, if there are any, are the first unit of the degree-based theories.
    """

    theory: str
    model: Model
    degrees: Array
    weights: Array
    sizes: Array | None
    classes: DegreeClasses | None
    graph: Graph | None
    inputs: dict[str, Any]
    notes: tuple[str, ...]

    @property
    def linked(self) -> slice:
        """The units that have edges."""
        return slice(int(self.classes is not None and self.classes.isolated > 0), None)

    def neighbours(self, values: Array) -> Array:
        """Return the mean of `values` over each class's neighbours."""
        assert self.classes is not None
        result = np.zeros(len(values))
        result[self.linked] = self.classes.mixing.apply(values[self.linked])
        return result


def make_setting(
    model: Model | str, structure: Any, theory: str | None, cutoff: float | None, mean_degree: float | None
) -> Setting:
    """Return the setting, with the structure's usual theory if none is named."""
    model = as_model(model)
    structure = None if structure is None else as_structure(structure)
    theory = theory or (
        "mixed" if structure is None else "individual" if isinstance(structure, Graph) else "annealed"
    )
    if theory not in THEORIES:
        raise unknown("theory", str(theory), THEORIES)
    if mean_degree is not None and (structure is not None or theory != "mixed"):
        raise InputError("a mean degree goes with the mixed theory, in place of a structure")
    if structure is None and theory != "mixed":
        raise InputError(
            f"the {theory} theory needs {'a graph' if theory in THEORIES[4:] else 'degrees or a graph'}"
        )
    if cutoff is not None and not isinstance(structure, Ensemble):
        raise InputError("a cutoff applies to an ensemble's degrees")
    inputs: dict[str, Any] = {
        "model": str(model),
        "theory": theory,
        **({} if structure is None else describe(structure)),
    }

    if structure is None:
        degree = 1.0 if mean_degree is None else number("the mean degree", mean_degree)
        if degree < 0:
            raise InputError(f"the mean degree cannot be negative: {degree:g}")
        inputs["mean_degree"] = mean_degree and degree
        return Setting(theory, model, np.array([degree]), np.ones(1), None, None, None, inputs, ())
    notes: tuple[str, ...] = ()
    if isinstance(structure, Graph) and (structure.directed or structure.weighted):
        notes = ("the theories ignore a graph's direction and weights; simulate uses them",)
    if theory in ("individual", "pair"):
        if not isinstance(structure, Graph):
            raise InputError(
                f"the {theory} theory follows single nodes, so it needs a graph; "
                "on degrees use annealed or edge"
            )
        ones = np.ones(structure.nodes)
        return Setting(
            theory,
            model,
            structure.degrees * ones,
            ones / len(ones),
            ones,
            None,
            structure,
            inputs,
            structure.notes + notes,
        )

    if isinstance(structure, Ensemble) and cutoff is None and structure.degrees.kmax is None:
        cutoff, notes = _choose_cutoff(structure)
    classes = structure.at(cutoff) if isinstance(structure, Ensemble) else as_classes(structure)
    inputs["cutoff"] = int(classes.k[-1])
    if theory == "mixed":
        sizes = None if classes.nodes is None else np.array([float(classes.nodes)])
        return Setting(
            theory,
            model,
            np.array([classes.mean_k]),
            np.ones(1),
            sizes,
            None,
            None,
            inputs,
            classes.notes + notes,
        )

    def padded(isolated: float, linked: Array) -> Array:
        return np.concatenate([[isolated] * (classes.isolated > 0), linked])

    sizes = None if classes.counts is None else padded(classes.distribution.isolated_count, classes.counts)
    degrees, weights = padded(0, 1.0 * classes.k), padded(classes.isolated, classes.p)
    return Setting(theory, model, degrees, weights, sizes, classes, None, inputs, classes.notes + notes)


def _choose_cutoff(ensemble: Ensemble) -> tuple[int, tuple[str, ...]]:
    """Return the degree past which a light tail adds nothing to <k²>, or else a cutoff to be noted."""
    law = ensemble.degrees
    assert isinstance(law, DegreeLaw)
    wide = law.up_to(law.kmin + 4 * _DEFAULT_CUTOFF)
    beyond = np.cumsum((wide.p * wide.k**2)[::-1])[::-1] / wide.mean_k2
    if beyond[-1] < 1e-22:
        cutoff = int(wide.k[np.argmax(beyond < 1e-18)])
        return cutoff, (f"degrees above {cutoff}, which hold under 1e-18 of <k²>, were left out",)
    cutoff = max(_DEFAULT_CUTOFF, 2 * law.kmin, int(10 * wide.mean_k) if wide.mean_k > _DEFAULT_CUTOFF else 0)
    return cutoff, (
        f"the degrees were cut off at {cutoff}, and the answer depends on that; "
        "choose it with --cutoff or kmax",
    )


def require_edge_sound(moves: Sequence[Transition]) -> None:
    """Refuse a model in which the states of a susceptible node's neighbours are not independent."""
    healthy, _ = roles(moves)
    if any(move.target == healthy for move in moves):
        raise InputError(
            f"the edge theory is not sound when nodes return to {healthy}, since a node can then "
            "reinfect the neighbour that infected it; use annealed, or pair on a graph"
        )
    if any(move.by is not None and (move.source != healthy or move.by == healthy) for move in moves):
        raise InputError(
            f"the edge theory is sound only when contacts change nodes in {healthy} alone; "
            "use annealed, or pair on a graph"
        )


def start_shares(setting: Setting, initial: Any, moves: Sequence[Transition] | None) -> tuple[Array, str]:
    """Return the share of each unit in each compartment at the start, and the start in words.

    `moves` is None for a model with births or deaths, whose first meeting is then taken for the infection.
    """
    names = setting.model.compartments
    shares = np.zeros((len(names), len(setting.weights)))
    if isinstance(initial, str) and "=" in initial:
        initial = assignments(initial.replace("%", "/100"))
    named = isinstance(initial, Mapping) and any(
        isinstance(key, str) and not key.isdigit() for key in initial
    )
    try:
        healthy, seeded = roles(_meetings(setting.model) if moves is None else moves)
    except InputError as error:
        if not named:
            raise InputError(f"{error}, so give the start by compartment, as in {names[-1]}=0.01") from None
        healthy = seeded = names[0]
    reactions = setting.model.reactions
    entered = [
        healthy,
        seeded,
        *(initial if named else ()),
        *(name for r in reactions for name in r.products),
    ]
    require_entered((name for r in reactions for name in r.reactants), entered)
    if named:
        for name, share in initial.items():
            if name not in names:
                raise unknown("compartment", str(name), names)
            shares[names.index(name)] = number(f"the share in {name}", share)
        total = shares[:, 0].sum()
        if shares.min() < 0 or total > 1 + 1e-12 or (healthy in initial and total < 1 - 1e-12):
            raise InputError(f"the starting shares must be non-negative and sum to 1, not {total:g}")
        shares[names.index(healthy)] += max(1 - total, 0)
        return shares, ",".join(f"{name}={shares[names.index(name), 0]:.15g}" for name in initial)
    seeding = as_seeding(initial)
    seeds = seed_shares(setting, seeding)
    shares[names.index(healthy)], shares[names.index(seeded)] = 1 - seeds, seeds
    return shares, seeding.label


def seed_shares(setting: Setting, initial: Any) -> Array:
    """Return the share of each unit that a seeding infects."""
    seeding = as_seeding(initial)
    if seeding.share is not None:
        return np.full(len(setting.weights), seeding.share)
    if setting.sizes is None:
        raise InputError(
            f"the start '{seeding.label}' needs node counts; without them give a share, such as 1%"
        )
    if setting.theory == "mixed" and seeding.count is None:
        raise InputError("the mixed theory has no degrees to seed by; give a share or a count")
    degrees, members = np.unique(setting.degrees, return_inverse=True)
    sizes = np.bincount(members, setting.sizes)
    fixed, random = seeding.place(degrees, sizes)
    return (fixed / sizes + random / sizes.sum())[members]


def _meetings(model: Model) -> list[Transition]:
    """Return the reactions in which one of two reactants changes, without their rates."""
    found = []
    for reaction in model.reactions:
        before, after = reaction.reactants, reaction.products
        for by, source in (before, before[::-1]) if len(before) == 2 else ():
            if by in after and source not in after:
                found.append(Transition(source, after[0], by, 0.0))
    return found
