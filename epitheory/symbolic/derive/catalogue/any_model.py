"""Any reactions in a well-mixed population: their equations, R0 and endemic states."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import sympy

from epitheory.model import Model
from epitheory.model.kinetics import Kinetics
from epitheory.notation import numerics
from epitheory.notation.printing import inline
from epitheory.notation.symbols import symbol
from epitheory.present import counted
from epitheory.symbolic.derive.catalogue.endemic import endemic_states
from epitheory.symbolic.derive.operations import R0, same, samples, slope
from epitheory.symbolic.derive.steps import Sheet, Test
from epitheory.symbolic.reproduction import (
    Endless,
    NextGeneration,
    State,
    healthy_state,
    next_generation,
    radius,
    reproduction_number,
)
from epitheory.theories.course import paths


def _label(name: str, kinetics: Kinetics) -> sympy.Symbol:
    """Return the symbol of that name, with a suffix if the model already uses the name."""
    taken = {*kinetics.model.compartments, *kinetics.model.parameters}
    return symbol(f"{name}_gen" if name in taken else name)


def rate_equations(sheet: Sheet, model: Model) -> Kinetics:
    """Write the equations of a well-mixed population."""
    kinetics = Kinetics(model)
    kinetics.require_timeless("derive")
    sheet.notes += [*model.notes, *kinetics.notes]
    net = sum(sum(flow.change.values()) * flow.flux for flow in kinetics.flows)
    everything = sympy.Add(*kinetics.rates.values())
    for x, rate in kinetics.rates.items():
        premise = "In a well-mixed population each reaction goes at its rate times its reactants. "
        count = sum(x in flow.change for flow in kinetics.flows)
        sentence = (
            f"{premise if x == kinetics.states[0] else ''}{inline(x)} changes by "
            f"{counted(count, 'reaction')}."
        )
        check = "the rates add up to births less deaths"
        sheet.assume(sentence, slope(x), rate, check, lambda e, rest=everything - rate: same(e + rest, net))
    return kinetics


def _conserved(sheet: Sheet, kinetics: Kinetics) -> None:
    for number, quantity in enumerate([*kinetics.totals, *kinetics.integrals], 1):

        def constant(e: sympy.Expr) -> bool:
            return e.has(*kinetics.states) and same(kinetics.along(e), 0)

        sheet.exact(
            "The reactions leave this quantity unchanged.",
            symbol(f"H_{number}"),
            quantity,
            "its time derivative is zero",
            constant,
        )
    if not kinetics.totals:
        sheet.notes.append("no sum of compartments is conserved")


def _generation(
    sheet: Sheet, kinetics: Kinetics, infected: Collection[str], state: Mapping[str, sympy.Expr]
) -> tuple[NextGeneration, sympy.Expr]:
    found = next_generation(kinetics, infected, state)
    ill, free = found.infected, found.state
    sheet.notes += found.notes
    everyone = sympy.Matrix([kinetics.states])
    whole = not state and same(sum(free.values()), kinetics.size)

    def disease_free(e: sympy.Matrix) -> bool:
        at = dict(zip(kinetics.states, e, strict=True))
        still = kinetics.states if found.steady else ill
        return all(at[x] == 0 for x in ill) and all(same(kinetics.rates[x].xreplace(at), 0) for x in still)

    size = f", with a population of {inline(kinetics.size)}" if whole else ""
    sentence = (
        f"The infected compartments are {', '.join(map(inline, ill))}. Before the infection comes, "
        "the state is "
        f"{'as given' if state else 'steady'}{size}."
    )
    check = "no infection appears" + (", and every rate is zero" if found.steady else "")
    sheet.assume(sentence, everyone, everyone.xreplace(free), check, disease_free)
    jacobian = sympy.Matrix([kinetics.rates[x] for x in ill]).jacobian(ill).xreplace(free)
    check = "F - V is the Jacobian of the infected compartments"
    sheet.exact(
        "Near that state, a case in each column's compartment causes new infections at these rates.",
        _label("F", kinetics),
        found.new,
        check,
        lambda e: same(e - found.other, jacobian),
    )
    sheet.exact(
        "The infected move on, recover or die at these rates.",
        _label("V", kinetics),
        found.other,
        check,
        lambda e: same(found.new - e, jacobian),
    )
    return found, _reproduction(sheet, kinetics, found)


def _is_radius(found: NextGeneration) -> Test:
    """Return the test that a formula is the largest eigenvalue of F V^-1."""
    size = len(found.infected)

    def test(e: sympy.Expr) -> bool:
        points = list(
            samples(sympy.Tuple(*found.new, *-found.other + sympy.diag(*found.other.diagonal()) * 2), 24)
        )
        for point in points:
            new, other = (
                np.array(m.xreplace(point), dtype=float).reshape(size, size) for m in (found.new, found.other)
            )
            if np.linalg.eigvals(other).real.min() > 0:
                wanted = np.abs(np.linalg.eigvals(new @ np.linalg.inv(other))).max()
                if not np.isclose(complex(numerics.value(e, point, 20)), wanted, rtol=1e-6, atol=0):
                    return False
        return bool(points)

    return test


def _way(found: NextGeneration, places: tuple[int, ...]) -> str:
    names = [inline(found.infected[n]) for n in places]
    if len(names) == 1:
        return f"A case infects others while it is in {names[0]}: the rate of that, times its stay."
    through = f", passes through {' and '.join(names[1:-1])}" if names[1:-1] else ""
    return (
        f"A case starts in {names[0]}{through}, and infects others from {names[-1]}: the chance of getting "
        "there, times the rate of infection, times its stay."
    )


def _reproduction(sheet: Sheet, kinetics: Kinetics, found: NextGeneration) -> sympy.Expr:
    """Write R0: as a sum over the routes of infection, or else as an eigenvalue of such sums."""
    number, test, name = reproduction_number(found), _is_radius(found), _label("K", kinetics)
    check = "it gives the largest eigenvalue of F V^-1 at sample values"
    if len(found.routes) > 1:
        entered = (
            ", ".join(inline(x) for x, on in zip(found.infected, into, strict=True) if on != 0)
            for into, _ in found.routes
        )
        sentence = (
            f"New cases are of {len(found.routes)} types, which start in {'; in '.join(entered)}. "
            "Summed over the "
            "stages of its infection, one case of each column's type causes these of each row's."
        )
        sheet.exact(
            sentence,
            name,
            found.matrix,
            check,
            lambda e: test(numerics.Radius(sympy.ImmutableMatrix(e), name)),
        )
        entries = sympy.Matrix(2, 2, [symbol(f"{name}_{place}") for place in (11, 12, 21, 22)])
        middle = radius(entries, name) if found.matrix.rows == 2 and 0 not in found.matrix else None
        sheet.exact("$R_0$ is the largest eigenvalue of that matrix.", R0, number, check, test, middle=middle)
        if isinstance(number, sympy.Max):
            sheet.notes.append("infections spread in separate groups, and R0 is the largest of theirs")
        return number
    ways = paths(found.other, *found.routes[0]) if found.routes else []
    terms = [
        symbol(f"R_{n}") if f"R_{n}" not in kinetics.model.compartments else symbol(f"R_{n}_gen")
        for n in range(1, len(ways) + 1)
    ]
    for term, way in zip(terms, ways, strict=True) if len(ways) > 1 else ():
        sheet.exact(
            _way(found, way.places), term, way.term, check, lambda e, rest=number - way.term: test(e + rest)
        )
    sentence = (
        _way(found, ways[0].places) if len(ways) == 1 else "$R_0$ is the sum over these routes of infection."
    )
    return sheet.exact(sentence, R0, number, check, test, middle=sympy.Add(*terms) if len(ways) > 1 else None)


def r0(sheet: Sheet, model: Model, infected: Collection[str], state: Mapping[str, sympy.Expr]) -> None:
    """R0 of any model, by the next-generation matrix."""
    try:
        _generation(sheet, rate_equations(sheet, model), infected, state)
        sheet.conclude()
    except Endless as error:
        sheet.notes.append(str(error))


def endemic(sheet: Sheet, model: Model, infected: Collection[str], state: Mapping[str, sympy.Expr]) -> None:
    """The endemic states of any model, where they have a closed form."""
    kinetics = rate_equations(sheet, model)
    try:
        found = next_generation(kinetics, infected, state)
        ill, free = found.infected, found.state
    except Endless:
        ill, free = healthy_state(kinetics, infected, state)
    endemic_states(sheet, kinetics, ill, free)


def well_mixed(
    sheet: Sheet, model: Model, infected: Collection[str], state: Mapping[str, sympy.Expr]
) -> tuple[Kinetics, tuple[sympy.Symbol, ...], State]:
    """Write the equations, what they conserve, and R0. Return the infected and the disease-free state too."""
    kinetics = rate_equations(sheet, model)
    _conserved(sheet, kinetics)
    try:
        found, _ = _generation(sheet, kinetics, infected, state)
    except Endless as error:
        sheet.notes.append(str(error))
        return kinetics, *healthy_state(kinetics, infected, state)
    sheet.conclude()
    return kinetics, found.infected, found.state
