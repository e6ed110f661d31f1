"""The exact continuous-time process of any model on a graph.

A step draws a bag of chances by its total rate, and then a chance from it. If that has lapsed it is dropped,
and only time passes (thinning, which is exact). Each chance is wasted at most once, so an event costs
O(degree) however far apart the rates and weights are, and the run has ended when the bags are empty.

Steps are drawn in blocks, so that their memory can be loaded ahead. For one block each bag has a fixed number
of slots, a few more than its chances. An empty slot also only passes time, and the rest of a block is thrown
away when a bag outgrows its slots.
"""

from __future__ import annotations

import numpy as np

from stochastic import profiles
from stochastic.chances import AHEAD, BLOCK, Layout, Work, empty_bags, is_live, wake
from stochastic.class_runs import Batch, Plan
from stochastic.compiled import inlined, lean
from stochastic.contacts import Contacts, below, draw_seeds, signed, unsigned
from stochastic.draws import Array, exponential, reseed, uniform
from stochastic.population import Moves, Start
from stochastic.prefetch import prefetch


@lean
def _true_rate(contacts: Contacts, moves: Moves, layout: Layout, work: Work, node: int, into: bool) -> float:
    """Return the rate of the live chances of a node and its edges out, and with `into` of its edges in."""
    rate, own, weighted = 0.0, work.compartment[node], len(layout.level) > 0
    for m in range(len(moves.rate)):
        if moves.by[m] == own:
            for edge in range(contacts.first[node], contacts.first[node + 1]):
                if work.compartment[contacts.target[edge]] == moves.source[m]:
                    rate += moves.rate[m] * (contacts.weight[edge] if weighted else 1.0)
        if moves.source[m] == own and moves.by[m] < 0:
            rate += moves.rate[m]
        elif moves.source[m] == own and into:
            for j in range(layout.first_in[node], layout.first_in[node + 1]):
                if work.compartment[layout.source_in[j]] == moves.by[m]:
                    rate += moves.rate[m] * (contacts.weight[layout.edge_in[j]] if weighted else 1.0)
    return rate


@lean
def _begin(contacts: Contacts, moves: Moves, layout: Layout, work: Work, start: Start) -> int:
    """Place the seeds, fill the bags, and return the number of seeds."""
    nodes, seeds = len(contacts.group), draw_seeds(work.state, contacts, start, work.marked, work.touched)
    for compartment in range(moves.compartments):
        work.totals[compartment] = 0
    work.totals[start.healthy], work.totals[start.seeded] = nodes - seeds, seeds
    for j in range(seeds):
        work.compartment[work.touched[j]] = start.seeded
    restless = False  # whether healthy nodes can change far from any seed
    for m in range(len(moves.rate)):
        restless |= moves.source[m] == start.healthy and (moves.by[m] < 0 or moves.by[m] == start.healthy)
    for j in range(nodes if restless else seeds):
        wake(contacts, moves, layout, work, j if restless else signed(work.touched[j]))
    return seeds


@lean
def _draw_block(layout: Layout, work: Work, length: int) -> float:
    """Draw the next `length` slots and waits, and return the rate of all slots."""
    total, bags, ends = 0.0, len(work.size), work.ends
    for b in range(bags):
        work.slots[b] = work.size[b] + (work.size[b] >> unsigned(6))
        total += signed(work.slots[b]) * layout.rate[b]
        ends[b] = total
    wait = 1 / total
    for step in range(length):
        pick, bag = uniform(work.state) * total, unsigned(0)
        for b in range(bags - 1):
            bag += unsigned(pick >= ends[b])
        work.bags[step] = bag
        work.places[step] = layout.base[bag] + unsigned(below(work.state, signed(work.slots[bag])))
        work.waits[step] = exponential(work.state) * wait
    return total


@inlined
def _load_ahead(contacts: Contacts, layout: Layout, work: Work, step: int) -> None:
    """Start to load a chance, a nearer one's node, and the edges of the node of a still nearer one."""
    prefetch(work.chances, unsigned(3) * work.places[unsigned(step + AHEAD)] + unsigned(1))
    place = work.places[unsigned(step + AHEAD // 2)]
    prefetch(contacts.first, work.chances[place, 1])
    prefetch(work.compartment, work.chances[place, 1])
    prefetch(work.compartment, work.chances[place, 0])
    prefetch(
        work.held,
        layout.first_flag[layout.move[work.bags[unsigned(step + AHEAD // 2)]]] + work.chances[place, 2],
    )
    node = work.chances[work.places[unsigned(step + AHEAD // 4)], 1]
    edge = contacts.first[node]
    prefetch(work.marked, node)
    prefetch(contacts.target, edge)
    prefetch(contacts.target, edge + 6)
    prefetch(work.held, edge)
    prefetch(layout.edge_in, layout.first_in[node])


@lean
def run_batch(
    contacts: Contacts,
    moves: Moves,
    layout: Layout,
    work: Work,
    start: Start,
    plan: Plan,
    batch: Batch,
    seed: int,
    first: int,
    stop: Array,
) -> None:
    """Fill an empty batch with the runs numbered from `first`. Work ends early once ``stop[0]`` is set.

    `by_class` gets the changes from a healthy population.
    """
    state, size, chances, totals, record = work.state, work.size, work.chances, work.totals, work.record
    weighted, bags = len(layout.level) > 0, len(size)
    for run in range(len(batch.events)):
        reseed(state, seed, first + run)
        touched = _begin(contacts, moves, layout, work, start)
        now = last = true_rate = 0.0
        events = infections = filled = 0
        spacing = batch.profile.spacing[0]
        for i in range(len(contacts.group) if plan.by_mean_wait else 0):
            true_rate += _true_rate(contacts, moves, layout, work, i, False)
        length, cut, used, total = 1, True, 0, 0.0
        while True:
            if cut or used == length:
                length, cut, used = min(2 * used + 1, BLOCK), False, 0
                total = _draw_block(layout, work, length)
                if total == 0 or stop[0]:
                    break
            now = last + 1 / abs(true_rate) if plan.by_mean_wait else now + work.waits[unsigned(used)]
            if now > plan.until:
                break
            _load_ahead(contacts, layout, work, used)
            bag, place = work.bags[unsigned(used)], work.places[unsigned(used)]
            used += 1
            end, m = layout.base[bag] + size[bag], layout.move[bag]
            if place >= end:
                continue
            node, edge, live = signed(chances[place, 1]), chances[place, 2], is_live(moves, work, m, place)
            contact = moves.by[m] >= 0
            if (
                weighted
                and live
                and contact
                and uniform(state) * layout.ceiling[bag] >= contacts.weight[edge]
            ):
                continue
            size[bag] -= unsigned(1)
            work.held[layout.first_flag[m] + edge] = False
            for column in range(3):
                chances[place, column] = chances[end - unsigned(1), column]
            cut = size[bag] == 0
            if not live:
                continue

            while filled < plan.points and min(filled * spacing, plan.until) < now:
                for compartment in range(moves.compartments):
                    record[filled, compartment] = totals[compartment]
                filled += 1
                if filled == plan.points and plan.until == np.inf:
                    filled, spacing = profiles.thin(record, totals), 2 * spacing
            if plan.by_mean_wait:
                true_rate -= _true_rate(contacts, moves, layout, work, node, True)
            work.compartment[unsigned(node)] = moves.target[m]
            if plan.by_mean_wait:
                true_rate += _true_rate(contacts, moves, layout, work, node, True)
            totals[unsigned(moves.source[m])] -= 1
            totals[unsigned(moves.target[m])] += 1
            events, last = events + 1, now
            infections += signed(contact & (moves.source[m] == start.healthy))
            work.touched[unsigned(touched)] = node
            touched += 1 - work.marked[unsigned(node)]
            work.marked[unsigned(node)] = 1
            wake(contacts, moves, layout, work, node)
            for b in range(bags):
                cut |= size[b] > work.slots[b]

        batch.events[run], batch.infections[run] = events, infections
        batch.duration[run] = np.nan if empty_bags(moves, layout, work) else last
        for compartment in range(moves.compartments):
            batch.final[run, compartment] = totals[compartment]
        for j in range(touched):
            reached = work.touched[j]
            batch.by_class[work.compartment[reached], contacts.group[reached]] += 1
            batch.by_class[start.healthy, contacts.group[reached]] -= 1
            work.compartment[reached], work.marked[reached] = start.healthy, 0
        profiles.add(batch.profile, record, filled, spacing, totals, infections >= plan.major)
