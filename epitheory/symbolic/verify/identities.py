"""Turn a claim without a model into relations between plain formulas."""

from __future__ import annotations

import sympy

from epitheory.errors import InputError
from epitheory.notation.intervals import UNWORKED
from epitheory.notation.printing import text
from epitheory.notation.symbols import delta, step
from epitheory.symbolic.reproduction import State
from epitheory.symbolic.verify.problem import Problem, spelt
from epitheory.symbolic.verify.reading import UNNAMED, Reading, Relation, rate
from epitheory.symbolic.verify.regions import SWITCHES, branches

_JUMPS = (sympy.Abs, sympy.sign, sympy.Max, sympy.Min, sympy.floor, sympy.ceiling, sympy.Mod)


def differentiated(relation: Relation, values: State, slopes: State, t: sympy.Symbol) -> Relation:
    """Work out derivatives, where the symbols in `slopes` change with t, and then put `values` in."""

    def derivative(e: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
        e, dummy = e.xreplace(values), sympy.Dummy(positive=True)
        in_time = e.diff(t) + sum(e.diff(s) * slope.xreplace(values) for s, slope in slopes.items())
        if (x / dummy).free_symbols & slopes.keys():  # ds/dr along an orbit
            return in_time / derivative(x, t)
        if not x.is_Symbol:
            raise InputError(f"cannot differentiate with respect to {text(x)}")
        return in_time if x == t else e.diff(x)

    left, right = (
        side.replace(rate, derivative).xreplace(values) for side in (relation.left, relation.right)
    )
    return Relation(left, relation.sign, right)


def write_out(reading: Reading, conditions: list[Relation]) -> None:
    """Put an assumed ``y = x^2`` into derivatives, sums and so on in x, where y is no constant."""
    defined = {
        left: right
        for left, sign, right in reversed(conditions)
        if sign == "=" and left.is_Symbol and not right.is_Symbol and not right.has(left)
    }
    for y in defined:  # a definition may use the others, but a value such as x = 2 comes after the calculus
        if defined[y].free_symbols:
            defined = {z: e if z == y else e.xreplace({y: defined[y]}) for z, e in defined.items()}

    def opened(call: sympy.Expr) -> sympy.Expr:
        body, x = call.args[0], call.args[1] if call.func in (rate, sympy.Limit) else call.variables[0]
        if not x.is_Symbol:
            return call
        free = reading.symbol(x.name)
        for y in sorted(body.free_symbols & defined.keys() - {free}, key=str):
            if (value := defined[y]).has(free):
                body = body.xreplace({y: value.xreplace({free: x})})
                note = f"{y} = {text(value)} is taken to change with {free}"
                reading.notes += [note] * (note not in reading.notes)
        return call.func(body, *call.args[1:])

    def side(e: sympy.Expr) -> sympy.Expr:
        return e.replace(lambda part: part.func in (rate, *UNWORKED), opened)

    reading.claims = [Relation(side(left), sign, side(right)) for left, sign, right in reading.claims]


def has_jumps(formulas: list[sympy.Expr], variables: set[sympy.Symbol]) -> bool:
    """Tell whether a formula has a corner, a jump or cases that depend on the variables."""
    return any(call.has(*variables) for e in formulas for call in e.atoms(*_JUMPS, step, delta, sympy.Rel))


def time_derivative(e: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """Return de/dt away from the corners and jumps of `e`."""
    flat = {call: sympy.Dummy(real=True) for call in e.atoms(step, delta, sympy.sign)}
    slope = e.xreplace(flat).diff(t).xreplace({dummy: call for call, dummy in flat.items()})
    return slope.replace(sympy.Heaviside, lambda x, *_: step(x))


def corners(e: sympy.Expr, t: sympy.Symbol) -> list[Relation]:
    """Return the conditions that keep t off the corners and jumps of `e`."""
    gaps = (branches(call)[0] for call in e.atoms(*SWITCHES) if call.has(t))
    return [Relation(gap, "!=", sympy.S.Zero) for gap in sorted(gaps, key=sympy.default_sort_key)]


def _derived(reading: Reading) -> list[sympy.Expr]:
    return [call for claim in reading.claims for side in claim[::2] for call in side.atoms(rate)]


def plain_problem(reading: Reading) -> Problem:
    """Return the problem of a claim without a model. ``a(t) = ...`` defines a for the other statements."""
    write_out(reading, reading.conditions)
    t, goals = reading.symbol("t"), []
    values: State = {}
    for claim in reading.claims:
        if str(claim.left) == UNNAMED:
            raise InputError("the claim has no '='; write it as LEFT = RIGHT, or give the model it solves")
        varies = str(claim.left).replace("e_now", "e") in reading.varying
        if varies and claim.sign == "=" and claim.left not in values:
            values[claim.left] = claim.right.xreplace(values)
        else:
            goals.append(claim)
    if not goals:
        raise InputError("the claim only defines functions of time; give the model that they should solve")
    problem = Problem([], reading.conditions)
    for inner, x in (call.args for call in _derived(reading)):
        if inner.is_Symbol and inner not in (*values, x):
            raise InputError(f"{inner} is differentiated but not defined; give a model, or {inner}(t) = ...")
        if has_jumps([inner.xreplace(values)], {x}):
            problem.unprovable = "a formula with a corner or a jump is differentiated"
    time = sympy.Dummy("t", positive=True)
    ends = {
        reading.symbol(f"{x}_inf"): sympy.Limit(e.xreplace({t: time}), time, sympy.oo)
        for x, e in values.items()
    }
    starts = {reading.symbol(f"{x}0"): e.xreplace({t: sympy.S.Zero}) for x, e in values.items()}
    for goal in goals:
        worked = differentiated(goal, values, {}, t).replaced(ends)
        if reading.starts_stated:  # a0 is a(0) only where the definition does not use it for something else
            worked = worked._replace(
                left=worked.left.xreplace(starts) if goal.left in starts else worked.left
            )
            worked = worked.replaced({x: e for x, e in starts.items() if not e.has(x)})
        problem.goals.append((spelt(goal), worked))
    left, _, right = goals[0]
    mentioned = right.free_symbols.union(*(r.symbols for r in reading.conditions), values)
    if left.is_Symbol and len(right.free_symbols) > 1 and left not in mentioned:
        reading.notes.append(f"{left} is taken as a free symbol; to mean a model's quantity, give the model")
    return problem
