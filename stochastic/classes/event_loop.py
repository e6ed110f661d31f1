"""The inner loop of the degree-class process: O(1) work an event, with memory that follows the classes.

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

from stochastic import random_numbers
from stochastic.classes.channels import ALONE, LEAVES, MOVE, SHIFT, TABLE, Channels
from stochastic.compiled import lean
from stochastic.random_numbers import Array, fraction

# Places in `clock`: the times of the last event, of the last step and of the next; a token's worth.
LAST, NOW, DUE, UNIT = range(4)
# Places in `tally`. A step is IDLE on a spare token; MOVED and CHANGED say what the last event did.
EVENTS, INFECTIONS, DEALT, FEWEST, STEPS, IDLE, BATCH_EVENTS, WASTED, TIGHT, ENDED, MOVED, CHANGED = range(12)
# Why `steps` returned.
TIME_UP, BATCH_DONE, DEAL, BOUND_PASSED = range(4)

_U = np.uint64


class Tokens(NamedTuple):
    """The changing state of one run."""

    nodes: Array  # [cell]
    worth: Array  # [cell], of its tokens
    owner: Array  # [token], its cell
    fired: Array  # [move], times since the totals were last brought up to date
    state: Array  # the random stream
    words: Array  # the state of `random_numbers.lehmer`, which the inner loop keeps in registers
    clock: Array
    tally: Array


@lean
def deal(tokens: Tokens, rate: Array) -> None:
    """Choose the unit, and give each cell its tokens."""
    total = nodes = 0.0
    for cell in range(len(rate)):
        total += tokens.nodes[cell] * rate[cell]
        nodes += tokens.nodes[cell] * (rate[cell] > 0)
    tokens.tally[ENDED] = total == 0
    if total == 0:
        return
    # A power of two keeps each cell's worth exact. Finer than a node's rate would gain nothing.
    wanted = min(nodes, len(tokens.owner) / 4)
    unit = 2.0 ** math.floor(math.log2(total / wanted) + 0.5)
    dealt = 0
    for cell in range(len(rate)):
        worth, needed = 0.0, tokens.nodes[cell] * rate[cell]
        while worth < needed:
            worth += unit
            tokens.owner[dealt] = cell
            dealt += 1
        tokens.worth[cell] = worth
    tokens.clock[UNIT], tokens.tally[DEALT] = unit, dealt
    tokens.tally[FEWEST] = dealt // 3 if nodes > wanted else 0
    tokens.clock[DUE] = tokens.clock[NOW] + random_numbers.exponential(tokens.state) / (dealt * unit)


@lean
def steps(tokens: Tokens, channels: Channels, until: float, batch: int, one_event: bool) -> int:
    """Take steps until time is up, the batch is done or the tables need work, and say which.

    With `one_event`, time is up at the first event, and the tally records what it did.
    """
    count, worth, owner, fired, state, words, clock, tally = tokens
    routes, _, bound, rate, ends, accept, alias, _, spare = channels
    last, now, due, unit = clock[LAST], clock[NOW], clock[DUE], clock[UNIT]
    dealt, left, classes = tally[DEALT], batch - tally[STEPS], _U(len(spare))
    wait, word, rest, reason = 1 / (dealt * unit), words[0], words[1], TIME_UP
    while due <= until:
        now = due
        left -= 1
        # One number picks the token, and what is left of it decides whether anything happens.
        word, rest = random_numbers.lehmer(word, rest)
        place, spare_bits = random_numbers.spread(word, _U(dealt))
        cell = _U(owner[place])
        chance, needed = fraction(spare_bits) * worth[cell], count[cell] * rate[cell]
        if chance >= needed:
            tally[IDLE] += 1
            if worth[cell] - unit >= needed:
                worth[cell] -= unit
                dealt -= 1
                owner[place] = owner[_U(dealt)]
                if dealt <= tally[FEWEST]:
                    reason = DEAL
                    break
                wait = 1 / (dealt * unit)
        else:
            word, rest = random_numbers.lehmer(word, rest)
            pick = fraction(word)
            channel = _U(pick >= ends[cell, 0]) + _U(pick >= ends[cell, 1])
            while pick >= ends[cell, channel]:  # most models have no more than three channels
                channel += _U(1)
            route = routes[cell, channel]
            # Nothing below branches on chance: reading an alias in vain costs less than a wrong guess.
            word, rest = random_numbers.lehmer(word, rest)
            column, spare_bits = random_numbers.spread(word, classes)
            drawn, table = np.int64(column), np.int64(route[TABLE])
            entry = _U(table * (table > 0) + drawn)
            drawn += (alias[entry] - drawn) & -np.int64(fraction(spare_bits) >= accept[entry])
            leaves = _U(route[LEAVES] + (drawn & -np.int64(table >= 0)))
            enters = _U(np.int64(leaves) + route[SHIFT])
            acts = (chance * bound[leaves] < needed * (count[leaves] - (leaves == cell))) | (table == ALONE)
            count[leaves] -= acts
            count[enters] += acts
            fired[_U(route[MOVE])] += acts
            last = now if acts else last
            if one_event & acts:
                tally[MOVED], tally[CHANGED], until = route[MOVE], leaves, -1.0
            if count[enters] > bound[enters]:
                reason = BOUND_PASSED
                break
            if worth[enters] < count[enters] * rate[enters]:
                while worth[enters] < count[enters] * rate[enters] and dealt < len(owner):
                    worth[enters] += unit
                    owner[_U(dealt)] = enters
                    dealt += 1
                if dealt == len(owner):
                    reason = DEAL
                    break
                wait = 1 / (dealt * unit)
        word, rest = random_numbers.lehmer(word, rest)
        due = now + random_numbers.exponential_from(word, state) * wait
        if left <= 0:
            reason = BATCH_DONE
            break
    words[0], words[1] = word, rest
    clock[LAST], clock[NOW], clock[DUE] = last, now, due
    tally[DEALT], tally[STEPS] = dealt, batch - left
    return reason
