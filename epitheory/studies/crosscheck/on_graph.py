"""Every theory's prediction for a graph, beside the simulation on that graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from epitheory.dynamics import Prediction, predict, solve
from epitheory.dynamics.setting import THEORIES, make_setting, seed_shares
from epitheory.errors import InputError
from epitheory.model import Model, transitions
from epitheory.model.transitions import is_recurrent, roles
from epitheory.network.graph import Graph
from epitheory.network.seeding import Seeding
from epitheory.simulation import Estimate, simulate
from epitheory.simulation.batches import Runs
from epitheory.studies.crosscheck.comparison import GraphComparison, TheoryOnGraph

_EDGE_RUNS = 2e7  # edges times runs to spend
_MOST_PAIRS = 200_000  # edges up to which the pair theory is integrated


def compare_on_graph(
    model: Model,
    rates: Mapping[str, Any],
    graph: Graph,
    seeding: Seeding,
    until: float,
    major: int,
    job: Runs,
) -> GraphComparison:
    """Compare the share ever infected, or not susceptible at `until`, from the share given or else 1%."""
    moves = transitions(model, rates)
    healthy, recurrent = roles(moves)[0], is_recurrent(moves)
    seeds = max(1, round((seeding.share or 0.01) * graph.nodes))
    runs = int(np.clip(_EDGE_RUNS / graph.edges / (10 if recurrent else 1), min(24, job.count), job.count))
    options: dict[str, Any] = {
        "runs": runs,
        "seed": job.seed,
        "workers": job.workers,
        "progress": job.progress,
        "final_size": True,
    }
    outcome = simulate(model, graph, rates, initial=seeds, until=until if recurrent else None, **options)
    size = Estimate.of(1 - outcome.final[healthy] / outcome.nodes)
    chance = None
    if not recurrent and seeding.share is None:
        chance = simulate(
            model, graph, rates, initial=seeding, major_size=major, **options
        ).outbreak_probability

    rows = []
    for done, theory in enumerate(THEORIES):
        job.progress(f"the {theory} theory", done, len(THEORIES))
        try:
            prediction = predict(model, graph, rates, theory=theory, initial=seeds)
        except InputError:
            prediction = None
        assert prediction is None or isinstance(prediction, Prediction)
        value = None if prediction is None else prediction.final_size
        if value is None:
            if theory == "pair" and graph.edges > _MOST_PAIRS:
                continue
            try:
                course = solve(
                    model,
                    graph,
                    rates,
                    theory=theory,
                    initial=seeds,
                    until=until * (1 if recurrent else 10),
                    times=2,
                    tolerance=1e-7,
                )
            except InputError:  # the theory is not sound for this model
                continue
            value = 1 - float(course.compartments[healthy][-1])
        threshold = None if prediction is None else prediction.threshold
        probability = (
            None if prediction is None or chance is None else _chance(prediction, model, graph, seeding)
        )
        rows.append(TheoryOnGraph(theory, threshold, probability, value, value - size.value))
    start = f"from {seeds} seed{'s' * (seeds > 1)}"
    quantity = f"share not {healthy} at t = {until:g} {start}" if recurrent else f"final size {start}"
    return GraphComparison(
        quantity, size, chance, tuple(rows), min(rows, key=lambda row: abs(row.difference)).theory
    )


def _chance(prediction: Prediction, model: Model, graph: Graph, seeding: Seeding) -> float | None:
    """Return the probability that any of the seeds starts a major outbreak."""
    if prediction.outbreak_probability is None:
        return None
    if seeding.count is not None or prediction.inputs["theory"] == "mixed":
        return 1 - (1 - prediction.outbreak_probability) ** (
            seeding.count or sum((seeding.by_degree or {0: 1}).values())
        )
    setting = make_setting(model, graph, prediction.inputs["theory"], None, None)
    return 1 - float(
        np.prod(
            (1 - prediction.resolved["outbreak_probability"])
            ** (seed_shares(setting, seeding) * setting.sizes)
        )
    )
