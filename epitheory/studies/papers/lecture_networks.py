"""The lecture "Epidemic Spreading in Networks": degree classes and graphs.

The slides give few of the settings behind their plots. Each figure's method says which ones are ours.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from epitheory.dynamics.solve import Solution, solve
from epitheory.generators import generate
from epitheory.network.ensemble import Ensemble
from epitheory.notation.evaluate import Array
from epitheory.simulation import simulate
from epitheory.simulation.discrete import simulate_discrete
from epitheory.spectral.graphs import adjacency_eigenvalue
from epitheory.studies.papers.claims import Claim, Measurement, judge
from epitheory.studies.papers.figure import Figure, Panel, Request, Series
from epitheory.studies.papers.lecture_mixed import METHOD, ROUGHLY, STATES, Solved


def _rate(one: Solution) -> float:
    """Return the exponential rate at which the infected grow at the end of a solution."""
    return float(np.diff(np.log(one.compartments["I"][-2:]))[0] / np.diff(one.t[-2:])[0])


def _by_degree(one: Solution, state: str, k: int) -> Array:
    assert one.resolved is not None
    assert one.degrees is not None
    return one.resolved[state][:, one.degrees.tolist().index(k)]


def _ordered(solved: Solved, degrees: Sequence[int]) -> Claim:
    """Judge whether each class is further on than the one before, from the first time after the start."""

    def lead(low: int, high: int) -> Measurement:
        return solved.measure(
            lambda one: (1 - _by_degree(one, "S", high) / _by_degree(one, "S", low))[1:].min()
        )

    return judge(
        "The highest degrees give the fastest curves",
        "at all times, the share by which a higher degree has fewer susceptible",
        {"": {f"k = {high} against {low}": lead(low, high) for low, high in pairwise(degrees)}},
        low=0,
    )


def _degree_panel(solved: Solved, title: str, state: str, degrees: Sequence[int]) -> Panel:
    series = [Series(f"$k$ = {k}", solved.fine.t, _by_degree(solved.fine, state, k)) for k in degrees]
    return Panel(title, "time $t$", f"share {STATES[state]}", series)


def si_degrees(job: Request) -> Figure:
    """The lecture's SI by degree, on Poisson degrees with mean 4."""
    classes, degrees, i0 = Ensemble("poisson(mean=4)").at(40), (1, 2, 4, 8, 16), 1e-9
    solved = Solved("si", classes, beta=1, theory="excess", initial=0.001, until=4, times=201)
    early = Solved("si", classes, beta=1, theory="excess", initial=i0, until=3)
    k1, k2 = classes.mean_k, classes.mean_k2
    tau = k1 / (k2 - k1)
    rates = {"τ = <k>/(β(<k²> - <k>))": 1 / tau, "τ = 1/(β<k>), for Poisson": k1}
    claims = [
        _ordered(solved, degrees),
        judge(
            "Early on, i(t) = i0 [1 + (<k>² - <k>)/(<k²> - <k>) (e^(t/τ) - 1)]",
            "the largest relative difference, from i0 = 1e-9 to t = 3,",
            {"": early.miss(lambda t: i0 * (1 + (k1**2 - k1) / (k2 - k1) * np.expm1(t / tau)))},
            high=ROUGHLY,
        ),
        judge(
            "The timescale is τ = <k>/(β(<k²> - <k>)), which is 1/(β<k>) for Poisson degrees",
            "the early growth rate times τ",
            {"": {name: early.measure(lambda one, r=r: _rate(one) / r) for name, r in rates.items()}},  # type: ignore[misc]
            0.99,
            1.01,
        ),
    ]
    panels = [_degree_panel(solved, "SI, Poisson degrees, β = 1", state, degrees) for state in "SI"]
    return Figure(f"The excess theory, from 0.1% infected (our choice). {METHOD}", panels, claims)


def sir_degrees(job: Request) -> Figure:
    """The lecture's SIR by degree, on exponential degrees."""
    classes, degrees = Ensemble("exponential(rate=0.2)").at(150), (1, 2, 4)
    k1, k2 = classes.mean_k, classes.mean_k2

    def run(beta: float, initial: float, until: float) -> Solved:
        return Solved(
            "sir", classes, beta=beta, mu=1, theory="excess", initial=initial, until=until, times=201
        )

    solved, tau, threshold = run(1, 0.001, 6), k1 / (k2 - 2 * k1), k1 / (k2 - k1)
    sides = {
        "5% above": run(1.05 * threshold, 1e-9, 20).measure(_rate),
        "5% below": run(0.95 * threshold, 1e-9, 20).measure(lambda one: -_rate(one)),
    }
    claims = [
        _ordered(solved, degrees),
        judge(
            "The timescale is τ = <k>/(β<k²> - (μ + β)<k>)",
            "the early growth rate times τ",
            {"": run(1, 1e-9, 1.2).measure(lambda one: _rate(one) * tau)},
            0.99,
            1.01,
        ),
        judge(
            "An outbreak needs β/μ >= <k>/(<k²> - <k>), in this theory",
            "the rate of growth just above that, and of decay just below,",
            {"": sides},
            low=0,
        ),
    ]
    panels = [_degree_panel(solved, "SIR, exponential degrees, β = μ = 1", state, degrees) for state in "SIR"]
    return Figure(f"The excess theory, from 0.1% infected (our choice). {METHOD}", panels, claims)


def closures(job: Request) -> Figure:
    """The lecture's SI on two graphs: first-order and pair equations against simulation."""
    nodes, batches, runs = (20_000, 20, 25) if job.full else (2_000, 8, 10)
    panels, gains = [], {}
    for done, (name, rewired, until) in enumerate((("low", 1, 2.5), ("high", 0.05, 6))):
        job.progress("graphs", done, 2)
        graph = generate("watts_strogatz", n=nodes, k=6, p=rewired, seed=job.seeds(2)[done])
        settings: dict[str, Any] = {"beta": 1, "initial": 0.01, "until": until}
        profiles = [
            simulate("si", graph, runs=runs, seed=s, **settings).profile for s in job.seeds(batches, 1)
        ]
        simulated = np.array([one.mean["I"][::10] / graph.nodes for one in profiles if one])
        first, pair = (
            solve("si", graph, theory=t, tolerance=1e-6, **settings) for t in ("individual", "pair")
        )
        misses = [np.abs(one.compartments["I"][::5] - simulated).max(axis=1) for one in (first, pair)]
        gains[f"{name} transitivity"] = Measurement.over(misses[0] - misses[1])
        series = [
            Series("first order", first.t, first.compartments["I"]),
            Series("pair approximation", pair.t, pair.compartments["I"]),
            Series.over("simulation", first.t[::5], simulated, "points"),
        ]
        title = f"{name.capitalize()} transitivity ({graph.transitivity:.2g})"
        panels.append(Panel(title, "time $t$", "share infected $i$", series))

    graph = generate("watts_strogatz", n=500, k=6, p=1, seed=job.seed)
    kappa = adjacency_eigenvalue(graph).value
    early = Solved("si", graph, beta=0.5, theory="individual", initial=1e-10, until=4, tolerance=1e-10)
    claims = [
        judge(
            "The pair approximation is better than the first-order equations",
            "the first order's largest distance from the simulation minus the pair approximation's",
            {"": gains},
            low=0,
        ),
        judge(
            "The amplitude of a mode grows as da/dt = κ a",
            "at β = 0.5 on 500 nodes, the early growth rate over the one stated",
            {
                "κ₁, as the equation has it": early.measure(lambda one: _rate(one) / kappa),
                "βκ₁, as its solution has it": early.measure(lambda one: _rate(one) / (0.5 * kappa)),
            },
            0.99,
            1.01,
        ),
    ]
    method = (
        f"Watts-Strogatz graphs (our choice) of {nodes} nodes with k = 6 and p = 1 or 0.05, β = 1, 1% "
        f"infected, and {batches * runs} runs. The lecture has 1e6 nodes and 500 runs."
    )
    return Figure(method, panels, claims)


def prevalence(job: Request) -> Figure:
    """The lecture's prevalence of SIS and SIR on Watts-Strogatz and scale-free graphs."""
    nodes, count = (30_000, 10) if job.full else (3_000, 5)
    specs = {"Watts-Strogatz": "watts_strogatz(k=6, p=1)", "scale-free": "barabasi_albert(m=3)"}
    rates, low = np.arange(1, 11) / 20, 2  # rates[low] is the last under 1/<k>
    found = np.zeros((2, len(specs), count, len(rates)))
    for sample, seed in enumerate(job.seeds(count)):
        job.progress("graphs", sample, count)
        for kind, spec in enumerate(specs.values()):
            graph = generate(spec, n=nodes, seed=seed)
            for at, beta in enumerate(rates):
                settings = {"beta": beta, "mu": 1, "seed": seed, "final_size": True}
                sis = simulate("sis", graph, initial=0.5, until=50, runs=1, **settings).final["I"]
                sir = simulate("sir", graph, initial=0.001, runs=20, **settings).final["R"]
                found[:, kind, sample, at] = sis.mean() / nodes, sir.mean() / nodes
    panels = [
        Panel(
            model,
            "spreading rate β/μ",
            label,
            [Series.over(n, rates, y, "points") for n, y in zip(specs, ys, strict=True)],
        )
        for model, label, ys in zip(
            ("SIS", "SIR"), ("prevalence at $t$ = 50", "final size"), found, strict=True
        )
    ]
    gaps = {
        name: Measurement.over((one[1] - one[0])[:, low])
        for name, one in zip(("SIS", "SIR"), found, strict=True)
    }
    claim = judge(
        "Scale-free networks carry an epidemic at rates too low for homogeneous ones",
        "at β/μ = 0.15, just under 1/<k>, the prevalence on scale-free graphs minus that on Watts-Strogatz",
        {"": gaps},
        low=0,
    )
    method = (
        f"{count} Watts-Strogatz (p = 1) and Barabási-Albert graphs of {nodes} nodes with <k> = 6, SIS from "
        "half infected and SIR from 0.1% (our choices)."
    )
    return Figure(method, panels, [claim])


def synchrony(job: Request) -> Figure:
    """The lecture's oscillations of SIRS on small worlds."""
    nodes, count, steps = 10_000, 20 if job.full else 6, 1_000
    panels, swings = [], {}
    for done, c in enumerate((0.01, 0.2, 0.9)):
        job.progress("graphs", done, 3)
        spec = f"watts_strogatz(n={nodes}, k=6, p={c})"
        settings: dict[str, Any] = {"p": 1 / 6, "duration": 4, "immunity": 9, "initial": 0.1, "steps": steps}
        runs = [simulate_discrete("sirs", spec, runs=1, seed=s, **settings) for s in job.seeds(count)]
        swings[c] = np.array([one.compartments["I"][steps // 2 :].std() for one in runs])
        series = Series(f"$c$ = {c}, one run", runs[0].t[-300:], runs[0].compartments["I"][-300:], _colour=0)
        panels.append(Panel(f"SIRS, $c$ = {c}", "step", "share infected", [series], _ylim=(0, 0.5)))
    gains = {
        "c = 0.9 minus 3 times c = 0.01": Measurement.over(swings[0.9] - 3 * swings[0.01]),
        **{f"c = {b} minus c = {a}": Measurement.over(swings[b] - swings[a]) for a, b in pairwise(swings)},
    }
    claim = judge(
        "Oscillations are absent at c = 0.01, transitional at 0.2 and wide at 0.9",
        "for the standard deviation of i over the last 500 steps, each rise with c (threefold in all)",
        {"": gains},
        low=0,
    )
    method = (
        f"{count} Watts-Strogatz graphs of {nodes} nodes with k = 6 for each share c of long links. Nodes "
        "are infected for 4 steps and immune for 9, and an edge transmits with probability 1/6 a step. The "
        "lecture gives only c."
    )
    return Figure(method, panels, [claim])


FIGURES = {
    "lecture-closures": closures,
    "lecture-si-degrees": si_degrees,
    "lecture-sir-degrees": sir_degrees,
    "lecture-prevalence": prevalence,
    "lecture-sirs": synchrony,
}
