"""The degree-class engines against a plain direct method and rebop, and in their awkward corners.

Run ``python tests/benchmarks/class_engines.py [CLASSES.csv]``. The table needs the degrees 3 and 310;
without one, 10^5 nodes are drawn from the Barabási-Albert law.
"""

import sys
import time

import networkx as nx
import numba
import numpy as np
import rebop
from timing import cpu_time, peak_memory, race, report, require

import epitheory as et

BETA, ALPHA, START = 0.3, 0.1, {3: 10, 310: 1}


@numba.njit(cache=True)
def direct_method(k, sizes, seeds, seed):
    """Gillespie's direct method for the assortative kernel: all rates anew at each event."""
    np.random.seed(seed)  # noqa: NPY002
    healthy, infected, rates = sizes - seeds, seeds.copy(), np.empty(len(k))
    ends, active, events, clock = np.sum(k * sizes), seeds.sum(), 0, 0.0
    infected_ends = np.sum(k * seeds)
    while active > 0:
        total, far = 0.0, (1 - ALPHA) * infected_ends / ends
        for i in range(len(k)):
            rates[i] = BETA * k[i] * healthy[i] * (far + ALPHA * infected[i] / sizes[i])
            total += rates[i]
        clock += np.random.exponential() / (total + active)  # noqa: NPY002
        pick, i = np.random.random() * (total + active), 0  # noqa: NPY002
        weights, change = (rates, 1) if pick < total else (infected, -1)
        pick -= 0 if change > 0 else total
        while pick >= weights[i] and i < len(k) - 1:
            pick -= weights[i]
            i += 1
        healthy[i] -= change > 0
        infected[i] += change
        active += change
        infected_ends += change * k[i]
        events += 1
    return events, np.sum(sizes - healthy)


def rebop_model(classes, seeds):
    """rebop's quickest form: a helper species T counts the infected edge ends."""
    model, start = rebop.Gillespie(), {"T": int(classes.k @ seeds)}
    ends = int(classes.k @ classes.counts)
    for k, size, count in zip(classes.k.tolist(), classes.counts.tolist(), seeds.tolist(), strict=True):
        s, i, more = f"S{k}", f"I{k}", ["T"] * k
        start |= {s: size - int(count), i: int(count)}
        model.add_reaction(BETA * k * (1 - ALPHA) / ends, [s, "T"], [i, "T", *more])
        model.add_reaction(BETA * k * ALPHA / size, [s, i], [i, i, *more])
        model.add_reaction(f"1.0 * {i}", [i, *more], ["R"])
    return model, start


def ours(classes, runs, **options):
    options = {"beta": BETA, "mu": 1, "initial": START, "workers": 1, **options}

    def contender(seed):
        result = et.simulate("sir", classes, runs=runs, seed=seed, **options)
        return (runs if options.get("final_size") else result.events.sum()), np.median(result.final["R"])

    return contender


def degrees():
    if len(sys.argv) > 1:
        return et.read_degrees(sys.argv[1])
    drawn = et.Ensemble("barabasi_albert(m=3, kmax=309)").sample(10**5 - 1, seed=1)
    return et.degrees.table([*drawn.k, 310], counts=[*drawn.counts, 1])


def against_peers(table):
    classes = et.Ensemble(table, f"assortative(alpha={ALPHA})").at()
    seeds = np.array([START.get(k, 0) for k in classes.k.tolist()], dtype=float)
    model, start = rebop_model(classes, seeds)

    def direct(by_run):
        def contender(seed):
            runs = [
                direct_method(1.0 * classes.k, 1.0 * classes.counts, seeds, 5 * seed + i) for i in range(5)
            ]
            return (5 if by_run else sum(events for events, _ in runs)), np.median([size for _, size in runs])

        return contender

    def by_rebop(by_run):
        def contender(seed):
            size = int(model.run(start, 60, 200, rng=seed, sparse=True, var_names=["R"])["R"][-1])
            return (1 if by_run else 2 * size - seeds.sum()), size

        return contender

    for name, peer, goals in (("the direct method", direct, (15, 200)), ("rebop", by_rebop, (100, 3000))):
        for by_run, goal in zip((False, True), goals, strict=True):
            product = ours(classes, 2_000, final_size=True) if by_run else ours(classes, 200)
            ratio, speed, other, ours_found, theirs = race(product, peer(by_run), rounds=11)
            require(abs(np.median(ours_found) / np.median(theirs) - 1) < 0.015, f"final size against {name}")
            detail = (
                f"{1e3 / speed:.3f} ms a run against {1e3 / other:.0f}"
                if by_run
                else f"{speed / 1e6:.1f} M events/s against {other / 1e6:.2f}"
            )
            report(f"class SIR, {'final size' if by_run else 'events'}, against {name}", ratio, goal, detail)

    full = et.Ensemble(table, "affinity(1/(k + kp))").at()
    ratio, speed, *_ = race(ours(full, 60), ours(classes, 60))
    report("class SIR, full matrix, against low rank", ratio, 0.5, f"{speed / 1e6:.1f} M events/s")

    vast = et.Ensemble("barabasi_albert(m=3)", f"assortative(alpha={ALPHA})").sample(10**12, seed=1)
    ratio, speed, _, sizes, _ = race(
        ours(vast, 10, final_size=True, initial=100), ours(classes, 2_000, final_size=True)
    )
    limit = et.predict("sir", vast, beta=BETA, mu=1).final_size
    require(abs(np.median(sizes) / 1e12 - limit) < 1e-5, "final size at N = 10^12 against its limit")
    detail = f"{1e3 / speed:.1f} ms a run, {len(vast.k)} classes, size {np.median(sizes) / 1e12:.6f}"
    report("final size at N = 10^12, against N = 10^5", ratio, 1 / 200, detail)

    def wall(workers):
        start = time.perf_counter()
        ours(classes, 300, workers=workers)(1)
        return time.perf_counter() - start

    report("two threads against one, by wall time", np.median([wall(1) / wall(2) for _ in range(3)]), 1.7, "")


def corners(table):
    def sample(degrees, kernel=f"assortative(alpha={ALPHA})", nodes=10**5):
        return et.Ensemble(degrees, kernel).sample(nodes, seed=1)

    classes = et.Ensemble(table, f"assortative(alpha={ALPHA})").at()
    full = et.Ensemble(table, "affinity(1/(k + kp))").at()
    measured = et.Graph(nx.powerlaw_cluster_graph(30_000, 3, 0.3, seed=1)).ensemble().at()
    cases = {
        **{
            f"N = 10^{n}": (sample("barabasi_albert(m=3)", nodes=10**n), 10 ** (7 - n), {"initial": 50})
            for n in (5, 6, 7)
        },
        "alpha = 0.95": (et.Ensemble(table, "assortative(alpha=0.95)").at(), 60, {"initial": "1%"}),
        "gamma = 2.1": (sample("powerlaw(gamma=2.1, kmin=2)"), 40, {"initial": 50}),
        "beta = 100": (classes, 40, {"beta": 100}),
        "beta = 100, full matrix": (full, 40, {"beta": 100}),
        "near the threshold": (classes, 10_000, {"beta": 0.075, "initial": "hub"}),
        "tiny outbreaks": (classes, 100_000, {"beta": 0.02, "initial": 1}),
        "a kernel measured from a graph": (measured, 200, {"initial": 50}),
        "the mean-wait clock": (classes, 40, {"clock": "mean-wait"}),
        "the mean-wait clock, full matrix": (full, 10, {"clock": "mean-wait"}),
    }
    for name, (structure, runs, options) in cases.items():
        seconds, (events, _) = cpu_time(lambda s=structure, r=runs, o=options: ours(s, r, **o)(1))
        print(
            f"  {name:<36}{1e9 * seconds / events:>8.0f} ns an event {1e6 * seconds / runs:>10.1f} us a run"
            f"{len(structure.k):>7} classes, peak {peak_memory():.0f} MB"
        )


if __name__ == "__main__":
    against_peers(degrees())
    corners(degrees())
