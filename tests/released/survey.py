"""Describe the public interface. Run on a release, ``python survey.py`` rewrites the files in data/."""

import contextlib
import dataclasses
import inspect
import io
import json
import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import typer

import epitheory as et
from epitheory.cli.app import app, run

DATA = Path(__file__).with_name("data")
POISSON = "--degrees 'poisson(mean=4, kmax=20)'"
COMMANDS = {
    "check": "check --degrees 'powerlaw(gamma=3.5, kmin=2)' --kernel 'assortative(0.1)' --nodes 1e4",
    "check-graph": "check --graph karate",
    "solve": f"solve {POISSON} --set beta=1,mu=1 --times 3 --resolved",
    "solve-graph": "solve --graph karate --set beta=1,mu=1 --times 2 --resolved",
    "predict": f"predict {POISSON} --theory edge --set beta=1,mu=1",
    "predict-curve": "predict --model sis --set mu=1 --vary beta=1,2",
    "simulate": f"simulate {POISSON} --nodes 100 --set beta=1,mu=1 --runs 4 --seed 1",
    "simulate-graph": "simulate --graph karate --set beta=1,mu=1 --runs 4 --seed 1 --final-size",
    "discrete": "discrete --graph karate --p 0.3 --steps 5 --runs 4 --seed 1",
    "percolate": "percolate --graph karate --transmissibility 0.2,0.5 --runs 4 --seed 1",
    "quasistationary": f"quasistationary {POISSON} --nodes 50 --set beta=1,mu=1 --samples 100 --seed 1",
    "crosscheck": "crosscheck --graph karate --runs 20 --seed 1",
    "sweep": "sweep predict --set mu=1 --vary beta=1,2 --workers 1",
    "reproduce": "reproduce boguna-eigenvalue --seed 1",
    "generate": "generate 'barabasi_albert(n=30, m=2)' --seed 1",
    "derive": "derive sis-solution --set beta=2,mu=1,i0=0.1,t=1",
    "derive-model": "derive --model sirs --latex",
    "derive-list": "derive --list",
    "verify": "verify 'x^2 = x'",
}
UNSAVED = ("generate", "derive", "verify")
TRAIL = "S + I -> 2 I : (1 - p)*beta^2/2; I -> R : 0.5*mu"


def sweeps():
    """Return sweeps over each kind of input that a sweep's file identifies."""
    table = et.degrees.table([1, 3], counts=[60, 40])
    law = et.degrees.poisson(mean=3, kmax=12)
    return {
        "specs": {"degrees": "poisson(mean=z, kmax=12)", "kernel": "assortative(0.1)", "values": {"z": 3}},
        "model": {"model": TRAIL, "values": {"p": 0.1}},
        "graph": {"graph": nx.karate_club_graph()},
        "matrix": {"degrees": table, "kernel": et.kernels.matrix([[1 / 3, 2 / 3], [1 / 3, 2 / 3]], [1, 3])},
        "formula": {"degrees": law, "kernel": et.kernels.affinity("1/(k + kp)")},
        "repaired": {"degrees": law, "kernel": et.kernels.repaired("q(kp)*(1 + 1/k)")},
        "classes": {"degrees": bit_for_bit(et.Ensemble(law).sample(100, seed=1))},
    }


def bit_for_bit(classes):
    """Return the sampled classes as the processor that wrote their sweep rounded them."""
    log_p = [-2.4079456086518727, -1.469675970058942, -1.469675970058942, -1.5606477482646686]
    log_p += [-2.302585092994046, -3.218875824868201, -3.9120230054281464, -4.605170185988091]
    q = [0.02950819672131146, 0.15081967213114755, 0.22622950819672133, 0.27540983606557373]
    q += [0.16393442622950818, 0.07868852459016393, 0.04590163934426229, 0.029508196721311487]
    law = classes.distribution
    assert np.allclose([law.log_p, classes.q], [log_p, q], rtol=1e-14, atol=0)
    log_p_at = partial(law.log_p_at.func, law.log_p_at.args[0], np.float64(2**-52), *law.log_p_at.args[2:])
    law = replace(law, log_p=np.array(log_p), isolated=0.06999999999999998, log_p_at=log_p_at)
    mixing = replace(classes.mixing, right=np.array([q]), error=1.9621947442058715e-14)
    return replace(classes, distribution=law, mixing=mixing)


def sweep(parts, path):
    values = {"mu": 1, **parts.get("values", {})}
    return et.sweep("predict", {"beta": [1, 2]}, **{**parts, "values": values}, out=path, workers=1)


def results():
    """Return an object of each class that a public call gives."""
    ensemble = et.Ensemble("poisson(mean=4, kmax=20)")
    graph = et.generate("barabasi_albert(n=30, m=2)", seed=1)
    report, derivation = et.check(graph), et.derive("sis-solution")
    simulation = et.simulate("sir", graph, beta=1, mu=1, runs=4, seed=1)
    crosscheck = et.crosscheck("sir", graph, runs=20, seed=1)
    return [
        *(ensemble, ensemble.degrees, ensemble.kernel, ensemble.at(), et.degrees.sequence([1, 1]), graph),
        *(et.Model("sir"), et.Model("sir").reactions[0], et.verify("x = x")),
        *(report, report.graph, report.scan[0], report.scan[0].connectivity, report.verdict["sis"]),
        *(derivation, derivation.steps[0], derivation.formulas[0], et.derive()),
        *(et.solve("sir", beta=1, mu=1), et.predict("sir", beta=1, mu=1), et.predict("sir", beta=[1], mu=1)),
        *(simulation, simulation.profile, simulation.outbreak_size),
        *(crosscheck, crosscheck.comparisons[0], crosscheck.graph, crosscheck.graph.theories[0]),
        et.percolate(graph, [0.5], runs=2, seed=1),
        et.simulate_discrete("sir", graph, p=0.5, steps=3, runs=2, seed=1),
        et.quasistationary("sis", ensemble, nodes=50, beta=1, mu=1, samples=100, seed=1),
        et.sweep("predict", {"beta": [1]}, values={"mu": 1}, workers=1),
    ]


def arguments(function):
    """Return each argument's name, its kind, and its default if that is a plain value."""
    found = []
    for p in inspect.signature(function).parameters.values():
        default = (
            "required" if p.default is p.empty else "function" if callable(p.default) else repr(p.default)
        )
        found.append([p.name, p.kind.name, default])
    return found


def members(item):
    """Return an object's public names, with the arguments of its methods."""
    names = {name for name in dir(type(item)) if not name.startswith("_")}
    if dataclasses.is_dataclass(item):
        names |= {field.name for field in dataclasses.fields(item) if not field.name.startswith("_")}
    methods = {name for name in names if inspect.isfunction(getattr(type(item), name, None))}
    return {name: arguments(getattr(item, name)) if name in methods else None for name in sorted(names)}


def calls():
    public = {name: getattr(et, name) for name in et.__all__}
    for name in ("degrees", "kernels"):
        module = public.pop(name)
        public |= {f"{name}.{member}": getattr(module, member) for member in module.__all__}
    errors = {name for name, item in public.items() if inspect.isclass(item) and issubclass(item, Exception)}
    return {name: None if name in errors else arguments(item) for name, item in public.items()}


def flags():
    """Return each command's flags, and whether they take a value."""
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: not p.is_flag for p in command.params for flag in p.opts if flag.startswith("-")}
        for name, command in commands.items()
    }


def paths(data, prefix=""):
    """Return the path of every key in JSON data."""
    if isinstance(data, list):
        return {path for item in data for path in paths(item, f"{prefix}[]")}
    if not isinstance(data, dict):
        return set()
    return {
        path for key, item in data.items() for path in (f"{prefix}.{key}", *paths(item, f"{prefix}.{key}"))
    }


def printed(command, *more):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        status = run([*shlex.split(command), "--json", *more])
    return status, json.loads(out.getvalue())


if __name__ == "__main__":
    keys = {}
    for name, command in COMMANDS.items():
        saving = () if name.startswith(UNSAVED) else ("--save", str(DATA / f"saved-{name}.json"))
        status, data = printed(command, *saving)
        keys[name] = {"status": status, "keys": sorted(paths(data))}
    for name, parts in sweeps().items():
        path = DATA / f"sweep-{name}.jsonl"
        path.unlink(missing_ok=True)
        sweep(parts, path)
    classes = {type(item).__name__: members(item) for item in results()}
    survey = {"calls": calls(), "classes": classes, "flags": flags(), "json": keys}
    lines = [
        f"{json.dumps([part, name, value])}\n" for part in survey for name, value in survey[part].items()
    ]
    (DATA / "interface.jsonl").write_text("".join(lines))
