"""The exact degree-class process, at O(1) work an event and with memory that follows the classes.

By detailed balance, "class k is infected at rate beta k S(k) Σ P(k'|k) I(k')/N(k')" is the same process as
"each infected node of degree k' makes contacts at rate beta k', and they fall on class k by P(k|k')". So a
node's rate is fixed, and only the cell that acts next must be drawn from changing weights.

That is done with tokens. Each is worth `unit` of rate, and a cell holds at least enough to cover its
nodes. A step picks a token, and acts with the probability that the cell's rate bears to its tokens' worth;
otherwise only time passes (thinning, which is exact). Tokens are pushed as a cell grows and dropped as
spare ones are picked, and all are dealt again when their number has changed severalfold.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stochastic import channels as tables
from stochastic import mean_wait
from stochastic.channels import ALONE, Channels
from stochastic.compiled import compiled, lean
from stochastic.draws import Array, exponential, uniform
from stochastic.mean_wait import Sums
from stochastic.population import Moves, Population

# Places in Process.clock and Process.tally.
LAST, _NOW, _DUE, _UNIT = range(4)
EVENTS, INFECTIONS, _TOKENS, _FEWEST, _STEPS, _IDLE, _FAILED, _WASTED, _TIGHT, ENDED = range(10)
_TIME_UP, _BATCH_DONE, _DEAL, _BOUND_PASSED = range(4)


class Process(NamedTuple):
    """One run in progress. `loose` has its bounds at the class sizes, and is shared between threads."""

    population: Population
    moves: Moves
    loose: Channels
    tight: Channels
    sums: Sums
    by_mean_wait: bool
    healthy: int  # contacts that move a node out of this compartment count as infections
    enough: int  # infections after which a run is halted
    state: Array
    count: Array  # [cell]
    totals: Array  # [compartment]
    worth: Array  # [cell], of its tokens
    tokens: Array
    clock: Array
    tally: Array


@compiled
def allocate(
    population: Population, moves: Moves, loose: Channels, by_mean_wait: bool, healthy: int, enough: int
) -> Process:
    """Return an empty process."""
    cells = len(loose.rate)
    tight = Channels(
        np.empty_like(loose.bound),
        np.empty_like(loose.rate),
        np.empty_like(loose.ends),
        np.empty_like(loose.table),
        np.empty_like(loose.move),
        np.empty_like(loose.accept),
        np.empty_like(loose.alias),
        np.empty_like(loose.reach),
        loose.first_table,
        np.empty_like(loose.spare),
    )
    return Process(
        population,
        moves,
        loose,
        tight,
        mean_wait.allocate(population, moves),
        by_mean_wait,
        healthy,
        enough,
        np.zeros(4, np.uint64),
        np.zeros(cells),
        np.zeros(moves.compartments),
        np.zeros(cells),
        np.empty(12 * cells + 256, np.uint32),
        np.zeros(4),
        np.zeros(10, np.int64),
    )


@lean
def begin(process: Process, time: float) -> None:
    """Start the process at `time` from the counts that it holds."""
    classes = len(process.population.size)
    for compartment in range(len(process.totals)):
        total = 0.0
        for i in range(classes):
            total += process.count[compartment * classes + i]
        process.totals[compartment] = total
    for place in range(len(process.tally)):
        process.tally[place] = 0
    process.clock[LAST] = process.clock[_NOW] = time
    if process.by_mean_wait:
        mean_wait.recount(process.sums, process.population, process.moves, process.count)
        process.clock[_DUE] = time + 1 / mean_wait.total_rate(process.sums, process.moves, process.totals)
    _deal(process, process.loose)


@lean
def _deal(process: Process, channels: Channels) -> None:
    """Choose the unit, and give each cell its tokens."""
    total = nodes = 0.0
    for cell in range(len(process.count)):
        total += process.count[cell] * channels.rate[cell]
        nodes += process.count[cell] * (channels.rate[cell] > 0)
    process.tally[ENDED] = total == 0
    if total == 0:
        return
    # A power of two keeps each cell's worth exact. Finer than a node's rate would gain nothing.
    wanted = min(nodes, len(process.tokens) / 4)
    unit = 2.0 ** math.floor(math.log2(total / wanted) + 0.5)
    dealt = 0
    for cell in range(len(process.count)):
        process.worth[cell] = 0
        while process.worth[cell] < process.count[cell] * channels.rate[cell]:
            process.worth[cell] += unit
            process.tokens[dealt] = cell
            dealt += 1
    process.clock[_UNIT], process.tally[_TOKENS] = unit, dealt
    process.tally[_FEWEST] = dealt // 3 if nodes > wanted else 0
    if not process.by_mean_wait:
        process.clock[_DUE] = process.clock[_NOW] + exponential(process.state) / (dealt * unit)


@lean
def _steps(process: Process, channels: Channels, until: float, batch: int) -> int:
    """Take steps until time is up, the batch is done, or the tables need work, and say which."""
    state, count, worth, tokens, tally = (
        process.state,
        process.count,
        process.worth,
        process.tokens,
        process.tally,
    )
    population, moves, by_mean_wait = process.population, process.moves, process.by_mean_wait
    classes, width = np.uint64(len(population.size)), channels.ends.shape[1]
    last, now, due, unit = process.clock[LAST], process.clock[_NOW], process.clock[_DUE], process.clock[_UNIT]
    dealt, fewest, steps = tally[_TOKENS], tally[_FEWEST], tally[_STEPS]
    idle = failed = infections = 0
    reason = _TIME_UP
    while due <= until:
        now = due
        steps += 1
        place = np.uint64(np.int64(uniform(state) * dealt))
        cell = np.uint64(tokens[place])
        if uniform(state) * worth[cell] >= count[cell] * channels.rate[cell]:
            idle += 1
        else:
            pick, channel = uniform(state) * channels.rate[cell], np.uint64(0)
            for j in range(width - 1):
                channel += np.uint64(pick >= channels.ends[cell, j])
            table, move = channels.table[cell, channel], np.uint64(channels.move[cell, channel])
            # The alias table is read whether it is needed or not: that is cheaper than a wrong guess at a branch.
            row, spot = np.uint64(max(table, 0)), uniform(state) * np.int64(classes)
            drawn = np.uint64(np.int64(spot))
            other = np.uint64(channels.alias[row, drawn])
            drawn = drawn if spot - np.int64(drawn) < channels.accept[row, drawn] else other
            i = drawn if table >= 0 else np.uint64(np.uint32(cell) % np.uint32(classes))
            source, target = np.uint64(moves.source[move]), np.uint64(moves.target[move])
            leaves, enters = source * classes + i, target * classes + i
            met = uniform(state) * channels.bound[leaves] < count[leaves] - (leaves == cell)
            acts = met | (table == ALONE)
            change = np.float64(acts)
            if by_mean_wait and acts:
                mean_wait.add_local(process.sums, population, moves, count, np.int64(i), -1.0)
            count[leaves] -= change
            count[enters] += change
            process.totals[source] -= change
            process.totals[target] += change
            failed += 1 - np.int64(acts)
            infections += np.int64(acts & (table != ALONE) & (np.int64(source) == process.healthy))
            last = now if acts else last
            if by_mean_wait and acts:
                mean_wait.add_local(process.sums, population, moves, count, np.int64(i), 1.0)
                mean_wait.add_nodes(process.sums, population, np.int64(source), np.int64(i), -1.0)
                mean_wait.add_nodes(process.sums, population, np.int64(target), np.int64(i), 1.0)
                due = now + 1 / mean_wait.total_rate(process.sums, moves, process.totals)
            if count[enters] > channels.bound[enters]:
                reason = _BOUND_PASSED
                break
            needed = count[enters] * channels.rate[enters]
            while worth[enters] < needed and dealt < len(tokens):
                worth[enters] += unit
                tokens[np.uint64(dealt)] = enters
                dealt += 1
            if dealt == len(tokens):
                reason = _DEAL
                break
        if worth[cell] - unit >= count[cell] * channels.rate[cell]:
            worth[cell] -= unit
            dealt -= 1
            tokens[place] = tokens[np.uint64(dealt)]
            if dealt <= fewest:
                reason = _DEAL
                break
        if not by_mean_wait:
            due = now + exponential(state) / (dealt * unit)
        if steps >= batch:
            reason = _BATCH_DONE
            break
    process.clock[LAST], process.clock[_NOW], process.clock[_DUE] = last, now, due
    tally[EVENTS] += steps - tally[_STEPS] - idle - failed
    tally[INFECTIONS] += infections
    tally[_TOKENS], tally[_STEPS] = dealt, steps
    tally[_IDLE] += idle
    tally[_FAILED] += failed
    return reason


@lean
def advance(process: Process, until: float, stop: Array) -> bool:
    """Run up to the time `until`, and tell whether anything can still happen then.

    Where the process is halted does not change its course. Work ends early once ``stop[0]`` is set.
    """
    tally, cells = process.tally, len(process.count)
    batch, table_cost = 2 * cells + 64, process.loose.accept.size + cells
    while not tally[ENDED] and not stop[0] and tally[INFECTIONS] < process.enough:
        reason = _steps(process, process.tight if tally[_TIGHT] else process.loose, until, batch)
        if reason == _TIME_UP:
            tally[ENDED] = not tables.can_move(
                process.population, process.moves, process.count, process.totals
            )
            break
        if reason == _BOUND_PASSED:
            tally[_TIGHT] = 0
        if tally[_STEPS] >= batch:
            idle, failed = tally[_IDLE], tally[_FAILED]
            # Tighten the bounds once failed contacts have cost about as much as doing so.
            tally[_WASTED] = max(0, tally[_WASTED] + failed - 2 * (tally[_STEPS] - idle - failed))
            tally[_STEPS] = tally[_IDLE] = tally[_FAILED] = 0
            if tally[_WASTED] > table_cost:
                if not tables.can_move(process.population, process.moves, process.count, process.totals):
                    tally[ENDED] = 1
                    break
                tables.tighten(process.tight, process.population, process.moves, process.count)
                tally[_TIGHT], tally[_WASTED] = 1, 0
            elif reason == _BATCH_DONE and 3 * idle < batch:
                continue
        _deal(process, process.tight if tally[_TIGHT] else process.loose)
    return not tally[ENDED] and not stop[0]
