"""Turn a claim about a model into relations between plain formulas.

Compartments in small letters are shares of the population, and in capitals as the reactions count them.
``i0`` is a start, ``i_inf`` an end and ``i_star`` a steady state.
"""

from __future__ import annotations

import sympy

from epitheory.errors import InputError
from epitheory.notation.symbols import symbol
from epitheory.symbolic.algebra import POSITIVE, is_undefined, is_zero, signs
from epitheory.symbolic.identities import corners, differentiated, has_jumps, time_derivative
from epitheory.symbolic.kinetics import Kinetics
from epitheory.symbolic.printing import text
from epitheory.symbolic.problem import Problem, spelt
from epitheory.symbolic.reading import UNNAMED, Reading, Relation, rate
from epitheory.symbolic.reproduction import (
    State,
    infected_compartments,
    next_generation,
    reproduction_number,
)


def spellings(kinetics: Kinetics) -> dict[str, tuple[sympy.Symbol, bool]]:
    """Return each name for a compartment, with the compartment and whether the name means a share."""
    taken = {*kinetics.model.parameters, *kinetics.model.compartments, "t"}
    small = {x.name.lower(): (x, True) for x in kinetics.states if x.name.lower() not in taken}
    return small | {x.name: (x, False) for x in kinetics.states}


class _Claim:
    """A claim about a model, with every compartment as the reactions count it."""

    def __init__(self, reading: Reading, kinetics: Kinetics) -> None:
        self.reading, self.kinetics, self.t = reading, kinetics, reading.symbol("t")
        self.names = {s.name for r in (*reading.claims, *reading.conditions) for s in r.symbols}
        self.own = {symbol(name): reading.symbol(name) for name in kinetics.model.parameters}
        self.rates = {x: e.xreplace(self.own) for x, e in kinetics.rates.items()}
        self.size = kinetics.size.xreplace(self.own)
        # Counts in a model of shares: I(t) = N i(t).
        counted = self.size == 1 and kinetics.closed and "N" in self.names - {*kinetics.model.compartments}
        count = 1 / reading.symbol("N") if counted and symbol("N") not in self.own else sympy.S.One
        # A typed symbol times its unit is a compartment.
        self.typed: dict[str, dict[sympy.Symbol, tuple[sympy.Symbol, sympy.Expr]]] = {}
        for suffix in ("", "0", "_inf", "_star"):
            self.typed[suffix] = {}
            for name, (x, share) in spellings(kinetics).items():
                full = {"e": "e_now", "R0": "R_at_0"}.get(name + suffix, name + suffix)
                if full in self.names and full not in kinetics.model.parameters:
                    self.typed[suffix][reading.symbol(full)] = (x, self.size if share else count)
        self.problem = Problem([], list(reading.conditions))

    def meanings(self) -> list[Relation]:
        """Return what R0 and lambda stand for in this model."""
        found, parameters = [], self.kinetics.model.parameters
        if "R0" in self.names and "R0" not in parameters:
            value = reproduction_number(next_generation(self.kinetics)).xreplace(self.own)
            if value == sympy.oo:
                raise InputError("R0 is infinite in this model, since nobody stops being infectious")
            found.append(Relation(self.reading.symbol("R0"), "=", value))
        if "lambda" in self.names and "lambda" not in parameters and {"beta", "mu"} <= {*parameters}:
            beta, mu, ratio = map(self.reading.symbol, ("beta", "mu", "lambda"))
            found.append(Relation(ratio, "=", beta / mu))
        return found

    def completed(self, known: State) -> State:
        """Add the compartments that the given ones fix, by the population's size or by their equations."""
        known = dict(known)
        for _ in self.rates:
            equations = [time_derivative(known[x], self.t) - self.rates[x].xreplace(known) for x in known]
            if self.kinetics.closed and len(self.kinetics.totals) == 1:
                equations.insert(0, sympy.Add(*self.rates).xreplace(known) - self.size)
                if len(missing := [x for x in self.rates if x not in known]) == 2:
                    rule = {missing[1]: missing[1] - equations[0]}
                    equations += [sympy.expand(e.xreplace(rule)) for e in equations[1:]]
            for equation in equations:
                inside = [x for x in self.rates if x not in known and equation.has(x)]
                line = sympy.numer(sympy.together(equation)).as_poly(inside[0]) if len(inside) == 1 else None
                if line is not None and line.degree() == 1 and not is_zero(line.LC()):
                    slope = equation.diff(inside[0])
                    offset = equation.xreplace({inside[0]: sympy.S.Zero})
                    slope, offset = line.all_coeffs() if slope.has(inside[0]) else (slope, offset)
                    known[inside[0]] = -offset / slope
                    break
        return known

    def solution(self, given: State, others: list[Relation]) -> None:
        """Ask that the functions given solve the equations, and start where they are said to."""
        t, problem = self.t, self.problem
        known = self.completed(given)
        for x, value in known.items():
            right = self.rates[x].xreplace(known)
            if missing := sorted(map(str, right.free_symbols & (self.rates.keys() - known.keys()))):
                raise InputError(
                    f"the claim does not fix {missing[0]}; add '{missing[0]}(t) = ...' after a semicolon"
                )
            problem.goals.append(
                (f"d{x}/dt = {text(self.rates[x])}", Relation(time_derivative(value, t), "=", right))
            )
        if self.kinetics.closed and len(self.kinetics.totals) == 1 and len(known) == len(self.rates):
            total = sympy.Add(*known.values())
            if self.size == 1 and not any(s.name.islower() for s in (*self.typed[""], *self.typed["_star"])):
                total = total if len(given) < len(known) else self.size  # counts may add up to anything
            problem.goals.append(
                (f"{text(sympy.Add(*known))} = {self.size}", Relation(total, "=", self.size))
            )
        moving = any(value.has(t) for value in given.values())
        problem.success = "it solves the model's equations" if moving else "it is a steady state of the model"
        at_start = {x: value.xreplace({t: sympy.S.Zero}) for x, value in known.items()}
        for typed, (x, unit) in self.typed["0"].items():
            if x not in known:
                continue
            start = at_start[x] / unit
            ratio = sympy.cancel(start / typed)
            stated = self.reading.starts_stated or any(
                c.left == typed and c.sign == "=" for c in problem.conditions
            )
            if (
                not stated
                and ratio != 1
                and ratio.is_rational_function(typed)
                and ratio.xreplace({typed: sympy.S.Zero}) == 1
            ):
                problem.success += (
                    f", but it starts at {text(sympy.factor(start))}, which is {typed} only for small {typed}"
                )
            else:
                problem.goals.append(
                    (f"{str(typed)[:-1].removesuffix('_at_')}(0) = {typed}", Relation(start, "=", typed))
                )
                problem.success += f", and starts at {typed}"
        for x in given if not self.typed["0"] else ():
            if (
                at_start[x].is_number
                and self.kinetics.closed
                and signs(at_start[x] * (at_start[x] - 1)) == POSITIVE
                and self.size == 1
            ):
                self.reading.notes.append(
                    f"{x} starts at {text(at_start[x])}, which is not a share between 0 and 1"
                )
        for x in known.keys() - given.keys():
            if (
                len(known) > 2
                and sympy.count_ops(known[x]) < 60
                and (value := sympy.cancel(known[x])).is_number
            ):
                self.reading.notes.append(f"the claim implies that {x} is {text(value)} throughout")
        values = {
            s: known[x] / unit
            for key in ("", "_star")
            for s, (x, unit) in self.typed[key].items()
            if x in known
        }
        for s, (x, unit) in self.typed["_inf"].items():
            if x in known:
                time = sympy.Dummy("t", positive=True)
                values[s] = sympy.Limit(known[x].xreplace({t: time}) / unit, time, sympy.oo)
        problem.goals += [(spelt(other), differentiated(other, values, {}, t)) for other in others]
        if any(
            s in goal.symbols
            for _, goal in problem.goals
            for typed in ("", "_inf", "_star")
            for s in self.typed[typed]
        ):
            raise InputError("the claim uses a compartment that its solution does not fix")
        problem.conditions = [c.replaced(values) for c in problem.conditions]
        if has_jumps(list(given.values()), {t}):
            problem.unprovable = "the formula has a corner or a jump in time"
            problem.conditions += [condition for value in given.values() for condition in corners(value, t)]
        self.shares("0")

    def shares(self, suffix: str) -> None:
        """Assume that the compartments named do not add up to more than the population."""
        named = {x: s * unit for s, (x, unit) in self.typed[suffix].items()}
        counts = self.size == 1 and any(
            u == 1 and not s.name.islower() for s, (_, u) in self.typed[suffix].items()
        )
        if (
            named
            and self.kinetics.closed
            and len(self.kinetics.totals) == 1
            and not (counts and len(named) == len(self.rates))
        ):
            sign = "=" if len(named) == len(self.rates) else "<="
            self.problem.conditions.append(Relation(sympy.Add(*named.values()), sign, self.size))

    def state(self, suffix: str) -> State:
        """Return every compartment at the start, the end or now, in the symbols typed where there are any."""
        found = {
            x: self.reading.symbol(f"{x.name.lower()}{suffix or '_now'}") * self.size for x in self.rates
        }
        for s, (x, unit) in self.typed[suffix].items():
            found[x] = s * unit
        self.problem.conditions += [
            Relation(s * unit, "=", found[x])
            for s, (x, unit) in self.typed[suffix].items()
            if s * unit != found[x]
        ]
        return found

    def relation(self, claims: list[Relation]) -> None:
        """Ask that relations between compartments hold on every orbit, by what the model conserves."""
        kinetics, problem = self.kinetics, self.problem
        slopes = {s: self.rates[x] / unit for s, (x, unit) in self.typed[""].items()}
        now = self.state("")
        slopes = {s: slope.xreplace(now) for s, slope in slopes.items()}
        problem.goals = [(spelt(claim), differentiated(claim, {}, slopes, self.t)) for claim in claims]
        one_total = kinetics.closed and len(kinetics.totals) == 1
        stages = [now] if self.typed[""] else []
        if self.typed["_star"]:
            stages.append(steady := self.state("_star"))
            problem.conditions += [
                Relation(e.xreplace(steady), "=", sympy.S.Zero) for e in self.rates.values()
            ]
        if self.typed["_inf"]:
            stages.append(self.end())
        linked = bool(self.typed["0"] or self.typed["_inf"])
        if linked:
            stages.insert(0, self.start())
        for stage in stages if one_total else ():
            problem.conditions.append(Relation(sympy.Add(*stage.values()), "=", self.size))
        for quantity in (*([] if one_total else kinetics.totals), *kinetics.integrals) if linked else ():
            for stage in stages[1:]:
                first, later = (quantity.xreplace(self.own).xreplace(s) for s in (stages[0], stage))
                if not is_undefined(first - later):
                    problem.conditions.append(Relation(first, "=", later))
        timed = any(self.t in goal.symbols for _, goal in problem.goals)
        whole = len(kinetics.totals) + len(kinetics.integrals) >= len(self.rates) - 1
        ordered = any(claim.sign != "=" for claim in claims)
        if (timed and self.typed[""]) or (len(stages) > 1 and (ordered or not whole)):
            problem.unrefutable = (
                "the model's conserved quantities do not tell which states an epidemic reaches"
            )

    def start(self) -> State:
        """Return the start, in which nobody is yet past the infection unless the claim says so."""
        state, named = self.state("0"), {x for x, _ in self.typed["0"].values()}
        for x in self.rates.keys() - named:
            if not any(flow.change.get(x, 0) < 0 for flow in self.kinetics.flows) and len(self.rates) > 2:
                state[x] = sympy.S.Zero
                self.reading.notes.append(f"{x} is taken to be empty at the start")
        if any(c.sign == "=" and c.symbols <= self.typed["0"].keys() for c in self.problem.conditions):
            for x in set(infected_compartments(self.kinetics)) - named:  # s0 = 1 is the limit of a small seed
                state[x] = sympy.Symbol(f"{x.name.lower()}0", real=True) * self.size
                self.problem.conditions.append(Relation(state[x], ">=", sympy.S.Zero))
        return state

    def end(self) -> State:
        """Return the state that an outbreak ends in, if the model lets nobody back."""
        state, ill = self.state("_inf"), infected_compartments(self.kinetics)
        order = [
            (a, b)
            for f in self.kinetics.flows
            for a, m in f.change.items()
            for b, n in f.change.items()
            if m < 0 < n
        ]
        leaving = all(
            any(
                f.change.get(x, 0) < 0 and f.flux.free_symbols & self.rates.keys() == {x}
                for f in self.kinetics.flows
            )
            for x in ill
        )
        cyclic = any(
            len(group) > 1
            for group in sympy.utilities.iterables.strongly_connected_components((list(self.rates), order))
        )
        if cyclic or not leaving or not self.kinetics.closed:
            raise InputError(
                "this model need not end with the infection gone; claim a steady state as 'i* = ...', "
                "or give the solution beside its limit"
            )
        self.problem.conditions += [
            Relation(state[x], "=", sympy.S.Zero) for x in ill if state[x].has(*self.typed["_inf"])
        ]
        state |= dict.fromkeys(ill, sympy.S.Zero)
        if len(ill) == 1:  # or else the last few cases would start a new wave
            growth = self.rates[ill[0]].diff(ill[0]).xreplace(state)
            self.problem.conditions.append(Relation(growth, "<=", sympy.S.Zero))
        return state


def model_problem(reading: Reading, kinetics: Kinetics) -> Problem:
    """Return the problem of a claimed solution, steady state, orbit, final size or R0 of a model."""
    if len(reading.claims) == 1 and str(reading.claims[0].left) == UNNAMED:
        formula = reading.claims[0].right
        name = infected_compartments(kinetics)[-1].name.lower() if formula.has(reading.symbol("t")) else "R0"
        reading.claims = [Relation(reading.symbol(name), "=", formula)]
    for name in spellings(kinetics):  # an end may be empty
        if any(s.name == f"{name}_inf" and r.right == 0 for r in reading.claims for s in r.symbols):
            reading.declare(f"{name}_inf", "real")
            reading.claims = [
                r.replaced({symbol(f"{name}_inf"): reading.symbol(f"{name}_inf")}) for r in reading.claims
            ]
    claim = _Claim(reading, kinetics)
    claim.problem.conditions[:0] = claim.meanings()
    current = claim.typed[""] | claim.typed["_star"]
    given: State = {}
    others = []
    for relation in reading.claims:
        if str(relation.left) == UNNAMED:
            raise InputError(f"the statement '{text(relation.right)}' has no '='")
        if relation.right in current and not relation.left.has(*current, rate):
            relation = (
                Relation(relation.right, relation.sign, relation.left) if relation.sign == "=" else relation
            )
        values = {s: given[x] / unit for s, (x, unit) in current.items() if x in given}
        right = relation.right.xreplace(values)
        x, unit = current.get(relation.left, (None, 1))
        if x is not None and x not in given and relation.sign == "=" and not right.has(*current, rate):
            given[x] = right * unit
        elif relation.left in claim.typed["0"] and relation.sign == "=" and len(reading.claims) > 1:
            claim.problem.conditions.append(relation)
        else:
            others.append(relation)
    if given:
        claim.solution(given, others)
    else:
        claim.relation(others)
    own = {s.name for typed in claim.typed.values() for s in typed} | {
        *kinetics.model.parameters,
        "t",
        "R0",
        "N",
    }
    if extra := sorted(claim.names - own - {"lambda"}):
        rates = ", ".join(kinetics.model.parameters) or "all numbers"
        reading.notes.append(
            f"{', '.join(extra)}: not in the model, whose rates are {rates}; taken as constant"
        )
    return claim.problem
