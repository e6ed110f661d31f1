"""`simulate`: choose the engine for a model and a structure, and run it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from epitheory import limits
from epitheory.errors import InputError, unknown
from epitheory.model import Model, as_model, transitions
from epitheory.model.transitions import is_recurrent, sir_rates
from epitheory.network.graph import Graph
from epitheory.network.seeding import as_seeding
from epitheory.network.structure import as_structure, describe, populated
from epitheory.notation import number
from epitheory.notation.evaluate import Array
from epitheory.present import Progress, silent
from epitheory.simulation import class_engine, graph_engine
from epitheory.simulation.batches import Runs
from epitheory.simulation.outcome import Simulation

CLOCKS = ("exact", "mean-wait")


def simulate(
    model: Model | str,
    structure: Any,
    values: Mapping[str, Any] | None = None,
    /,
    *,
    initial: Any = 1,
    runs: int = 100,
    seed: int | None = None,
    nodes: float | None = None,
    until: float | None = None,
    final_size: bool = False,
    clock: str = "exact",
    major_size: float | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    **rates: Any,
) -> Simulation:
    """Simulate a model in continuous time, on degree classes or on a graph.

    A susceptible node of degree k is infected at the rate beta k Σ P(k'|k) I(k')/N(k') (Moreno, Gómez and
    Pacheco 2003, Eq. 4). On a graph the rate is beta for each infected neighbour, times the edge's weight if
    the graph keeps weights. Every other contact in the model goes likewise.

    Parameters
    ----------
    model
        A `Model`, a built-in name or reactions.
    structure
        Degree classes with node counts, an `Ensemble` with a table of counts or with `nodes`, or a graph.
        A graph's isolated nodes take no part and are not counted.
    values, **rates
        The model's rates, as in ``beta=0.3, mu=1``, or as a mapping for names such as ``lambda``.
    initial
        The seeds: a count drawn at random in each run, a share (``"1%"``), ``"hub"``, or ``{degree: count}``.
    runs, seed
        The same seed gives the same output for any number of `workers`.
    nodes
        Draw this many nodes from the ensemble, once, with the same seed.
    until
        Stop at this time. A model such as SIS needs it.
    final_size
        Skip the time course. For SIR, and on a graph also for SI, SEIR and their like, the sizes are then
        sampled by generations, faster and still exactly.
    clock
        ``"exact"`` draws each wait. ``"mean-wait"`` advances by its mean, as Moreno et al. do (Eq. 6).
    major_size
        The number of infections that makes an outbreak major; N^(2/3) by default.
    workers
        Threads; all cores by default.
    progress
        Called with a label, the runs done and the runs in all.

    Examples
    --------
    >>> result = simulate("sir", "regular(k=4)", nodes=1000, beta=0, mu=1, initial=3, runs=2)
    >>> result.final["R"].tolist()
    [3, 3]
    """
    model, structure, rates = as_model(model), as_structure(structure), {**(values or {}), **rates}
    moves, seeding, job = (
        transitions(model, rates),
        as_seeding(initial),
        Runs.of(runs, seed, workers, progress),
    )
    clock = str(clock).replace("_", "-")
    if clock not in CLOCKS:
        raise unknown("clock", clock, CLOCKS)
    end = math.inf if until is None else number("until", until)
    if end <= 0:
        raise InputError(f"until must be positive, not {end:g}")
    if until is None and is_recurrent(moves):
        raise InputError(
            "nodes can be infected again in this model, so a run may never end; give it a time with until"
        )
    names, arrays = model.compartments, class_engine.moves_of(moves, model.compartments)
    sizes_only, by_mean_wait = bool(final_size) and until is None, clock == "mean-wait"

    if isinstance(structure, Graph):
        if nodes is not None:
            raise InputError("nodes are drawn from an ensemble, but a graph has its own already")
        contacts, degrees, sizes = graph_engine.contacts_of(structure)
        start = class_engine.start_of(seeding, degrees, sizes, moves, names)
        major, strengths = major_size_of(major_size, sizes), graph_engine.strengths(structure, moves)
        if sizes_only and (entered := graph_engine.entry_of(moves)):
            batch = graph_engine.run_sizes(contacts, arrays, start, names.index(entered), job)
        else:
            plan = class_engine.plan_of(arrays, strengths, end, not final_size, major, by_mean_wait)
            batch = graph_engine.run_events(contacts, arrays, start, plan, job)
        notes = structure.notes
        about: dict[str, Any] = {
            "nodes": structure.nodes,
            "directed": structure.directed,
            "weighted": structure.weighted,
        }
    else:
        classes = populated(structure, nodes, job.seed)
        sir = sir_rates(moves) if sizes_only else None
        by_generations = sir is not None and sir[1] > 0
        population = class_engine.population_of(classes, signed=by_generations)
        degrees, sizes = population.degree, population.size
        start = class_engine.start_of(seeding, degrees, sizes, moves, names)
        major = major_size_of(major_size, sizes)
        if sir is not None and by_generations:
            batch = class_engine.run_generations(population, start, sir[0] / sir[1], job)
        else:
            plan = class_engine.plan_of(arrays, degrees, end, not final_size, major, by_mean_wait)
            batch = class_engine.run_events(population, arrays, start, plan, job)
        notes, about = classes.notes, {"nodes": classes.nodes}
    inputs = {
        "model": str(model),
        **describe(structure),
        **about,
        "values": {name: number(name, value) for name, value in rates.items()},
        "initial": seeding.label,
        "runs": job.count,
        "until": None if until is None else end,
        "final_size": bool(final_size),
        "clock": clock,
    }
    seeds = start.random + start.fixed.sum()
    return Simulation._of(
        batch, names, degrees, sizes, major, seeds, inputs=inputs, seed=job.seed, notes=notes
    )


def major_size_of(given: float | None, sizes: Array) -> int:
    """Return the number of infections that makes an outbreak major: the one given, or N^(2/3)."""
    major = math.ceil(sizes.sum() ** (2 / 3) - 1e-9) if given is None else given
    return limits.whole("major_size", major, 1, limits.NODES)
