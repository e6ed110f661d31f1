"""The class engine's tables against the rates, and its loop against a plain one on the same words."""

import numpy as np
import pytest

import epitheory as et
from epitheory.simulation.class_engine import population_of
from stochastic import random_numbers
from stochastic.classes import channels, event_loop, events
from stochastic.classes.event_loop import DEALT, DUE, LAST, TIME_UP, UNIT
from stochastic.classes.population import Moves
from stochastic.classes.step_words import BLOCK, WORDS, next_words, partner, seed_words

# Two kinds of contact by I, one of them with its own kind, and two moves that a node makes alone.
SOURCE, TARGET, BY, RATE = [0, 1, 1, 2], [1, 2, 2, 0], [1, 1, -1, -1], [0.4, 0.1, 1.0, 0.5]
MOVES = Moves(*map(np.array, (SOURCE, TARGET, BY, RATE)), 3, np.array([True, False, False, False]))
KERNELS = ["assortative(alpha=0.3)", "affinity(1/(k + kp))"]


def started(kernel, seed=0):
    classes = et.Ensemble(et.degrees.table([1, 2, 5, 20], counts=[300, 200, 50, 3]), kernel).at()
    population = population_of(classes)
    process = events.allocate(population, MOVES, channels.allocate(population, MOVES), False, 2**62)
    process.tokens.nodes[:] = [200, 100, 20, 1, 60, 70, 25, 2, 40, 30, 5, 0]
    process.tokens.state[:] = random_numbers.stream(seed, 0)
    events.begin(process, 0.0)
    return classes, process


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("tightened", [False, True])
def test_the_tables_give_each_contact_its_rate(kernel, tightened):
    classes, process = started(kernel)
    tables = process.tight if tightened else process.loose
    if tightened:
        channels.tighten(tables, process.population, MOVES, process.tokens.nodes // 4)
    width, found = len(tables.sums), np.zeros((len(RATE), 4, 12))
    for i in range(4):
        own = slice((4 + i) * width, (5 + i) * width)
        shares = -np.diff(tables.later[own] / 2**63, prepend=1)
        for route, share in zip(tables.routes[own], shares, strict=True):
            for column in tables.columns[route["first"] :][: route["width"]]:
                kept = column["keep"] / 2**64
                for cell, part in ((column["own"], kept), (column["alias"], 1 - kept)):
                    rate = tables.rate[4 + i] * share * part / route["width"]
                    found[route["move"], i, cell] += rate / tables.bound[cell]
    each_pair = classes.k[:, None] * classes.matrix / classes.counts
    assert found[0, :, :4] == pytest.approx(RATE[0] * each_pair, rel=1e-12)
    assert found[1, :, 4:8] == pytest.approx(RATE[1] * each_pair, rel=1e-12)


def plain_steps(process, steps):
    """Return the counts, the time of the last event and that of the last step, one step at a time."""
    tokens, tables = process.tokens, process.loose
    count, owner = tokens.nodes.tolist(), tokens.owner[: tokens.tally[DEALT]].tolist()
    unit, due, last, state = tokens.clock[UNIT], tokens.clock[DUE], 0.0, tokens.state.copy()
    for token, column, wait in tokens.words.reshape(-1, BLOCK)[:3, :steps].T.tolist():
        channel, node = (int(partner(np.uint64(word))) for word in (token, column))
        now, (place, rest) = due, divmod(token * len(owner), 2**64)
        cell = owner[place]
        worth, needed = owner.count(cell) * unit, count[cell] * tables.rate[cell]
        if rest / 2**64 * worth < needed:
            j = cell * len(tables.sums)
            while channel // 2 < tables.later[j]:
                j += 1
            sure, first, width, shift, *_ = tables.routes[j].tolist()
            drawn, rest = divmod(column * width, 2**64)
            keep, own, alias = tables.columns[first + drawn].tolist()
            leaves = own if rest < keep else alias
            if sure or node / 2**64 * tables.bound[leaves] < count[leaves] - (leaves == cell):
                enters, last = leaves + shift, now
                count[leaves] -= 1
                count[enters] += 1
                while owner.count(enters) * unit < count[enters] * tables.rate[enters]:
                    owner.append(enters)
        elif worth - unit >= needed:
            owner[place] = owner[-1]
            owner.pop()
        due = now + random_numbers.exponential_from(np.uint64(wait), state) / (len(owner) * unit)
    return count, last, (now + due) / 2


@pytest.mark.parametrize("kernel", KERNELS)
def test_looking_ahead_takes_the_steps_of_the_plain_loop(kernel):
    changed = 0
    for seed in range(30):
        _, process = started(kernel, seed)
        count, last, until = plain_steps(process, BLOCK - 1)
        dealt = process.tokens.tally[DEALT]
        assert event_loop.steps(process.tokens, process.loose, until, 10**6, False) == TIME_UP
        assert process.tokens.nodes.tolist() == count
        assert process.tokens.clock[LAST] == pytest.approx(last, rel=1e-12)
        changed += process.tokens.tally[DEALT] != dealt
    assert changed > 15


def test_each_place_in_a_block_has_a_stream_of_its_own():
    words = np.zeros(WORDS, np.uint64)
    seed_words(random_numbers.stream(1, 0), words)
    rows = words.reshape(-1, BLOCK)
    states = rows[3:].T.copy()
    assert len(np.unique(states)) == states.size
    for _ in range(2):
        next_words(words)
        assert rows[:3].T.tolist() == [[random_numbers.bits(state) for _ in range(3)] for state in states]


def test_a_word_and_its_partner_fill_the_square_evenly():
    """The points in a box stray from their due by at most 1 + the sum of the continued fraction's terms.

    That is the bound on a two-dimensional lattice's discrepancy (Niederreiter 1992, Chapter 5).
    """
    larger, smaller, terms = 2**64, int(partner(np.uint64(1))), []
    while smaller:
        terms.append(larger // smaller)
        larger, smaller = smaller, larger % smaller
    assert larger == 1
    assert 1 + sum(terms) < 2**8
