"""Time profiles averaged over runs whose lengths are not known beforehand.

Counts are recorded at evenly spaced times. When a run outlasts the record, every other entry is dropped
and the spacing doubles. Runs that have ended keep their final counts.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from stochastic.compiled import allocating, lean
from stochastic.random_numbers import Array


class Profile(NamedTuple):
    """The moments of the counts, for minor outbreaks (group 0) and major ones (group 1).

    The moments are the mean and the summed squared deviations from it. Sums of plain squares would lose a
    spread of a few nodes among 10^7. One more row after the last time holds those of the final counts.
    """

    moments: Array  # [group, moment, time, compartment]
    runs: Array  # [group]
    spacing: Array  # one number


@allocating
def empty(points: int, compartments: int, spacing: float) -> Profile:
    """Return a profile of no runs. `points` must be odd."""
    return Profile(np.zeros((2, 2, points + 1, compartments)), np.zeros(2), np.full(1, spacing))


@lean
def thin(record: Array, final: Array) -> int:
    """Keep every other row of a record, fill the rest with `final`, and return the number kept."""
    kept = (len(record) + 1) // 2
    for time in range(len(record)):
        for compartment in range(len(final)):
            record[time, compartment] = record[2 * time, compartment] if time < kept else final[compartment]
    return kept


@lean
def add(profile: Profile, record: Array, filled: int, spacing: float, final: Array, major: bool) -> None:
    """Add one run by Welford's update. `filled` rows were recorded, no more finely than the profile's."""
    moments, group, points = profile.moments, 1 if major else 0, len(record)
    while profile.spacing[0] < spacing:
        profile.spacing[0] *= 2
        for row in range(4):  # each moment of each group
            thin(moments[row // 2, row % 2], moments[row // 2, row % 2, points])
    profile.runs[group] += 1
    share = 1 / profile.runs[group]
    for compartment in range(len(final)):
        for time in range(points + 1):
            count = record[time, compartment] if time < filled else final[compartment]
            change = count - moments[group, 0, time, compartment]
            moments[group, 0, time, compartment] += change * share
            moments[group, 1, time, compartment] += change * change * (1 - share)


def pooled(first: Any, first_runs: float, second: Any, second_runs: float) -> tuple[Array, Array]:
    """Return the two moments of two sets of runs together (Chan, Golub and LeVeque)."""
    change, share = second[0] - first[0], second_runs / max(first_runs + second_runs, 1)
    return first[0] + change * share, first[1] + second[1] + change**2 * first_runs * share


def merge(total: Profile, part: Profile) -> None:
    """Add the runs of `part` to `total`."""
    rows = total.moments.shape[2]
    for profile, other in ((total, part), (part, total)):
        while profile.spacing[0] < other.spacing[0]:  # as in `add`, with nothing to compile
            profile.spacing[0] *= 2
            profile.moments[...] = profile.moments[:, :, np.minimum(2 * np.arange(rows), rows - 1)]
    for group in range(2):
        total.moments[group] = pooled(
            total.moments[group], total.runs[group], part.moments[group], part.runs[group]
        )
    total.runs[...] += part.runs
