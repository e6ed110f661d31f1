"""Random numbers that belong to an edge and a moment, not to a place in a stream.

They can be looked up in any order. So an epidemic, its percolation clusters and its time-expanded graph can
all toss the very same coins.
"""

from __future__ import annotations

import numpy as np

from stochastic.compiled import inlined
from stochastic.random_numbers import _mix

_U = np.uint64
_GOLDEN = _U(0x9E3779B97F4A7C15)


@inlined
def moment(key: np.uint64, clock: int) -> np.uint64:
    """Return the key of one moment of the run that has this key."""
    return _mix(key + _U(clock) * _GOLDEN)


@inlined
def coin(key: np.uint64, u: int, v: int) -> float:
    """Return the number in [0, 1) of the edge from u to v at the moment that has this key (SplitMix64)."""
    return float(np.int64(_mix(key + ((_U(u) << _U(32)) | _U(v)) * _GOLDEN) >> _U(11))) * 2.0**-53


@inlined
def bond(key: np.uint64, clock: int, u: int, v: int) -> float:
    """Return the number of an edge in a run with this key, the same in both directions."""
    return coin(moment(key, clock), min(u, v), max(u, v))
