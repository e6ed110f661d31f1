import numba
import numpy as np
import pytest
from scipy import stats

from stochastic import random_numbers

SAMPLES = 100_000


@numba.njit
def sample(kind, a, b):
    state, found = random_numbers.stream(7, kind), np.empty(SAMPLES)
    for i in range(SAMPLES):
        found[i] = random_numbers.gamma(state, a) if kind == 0 else random_numbers.struck(state, a, b)
    return found


@pytest.mark.parametrize("count", [1, 3, 7, 400, 1e12])
def test_gamma(count):
    assert stats.kstest(sample(0, float(count), 0.0), stats.gamma(count).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("count", "hazard"),
    [(5, 0.3), (40, 0.45), (200, 0.1), (300, 2.0), (10**5, 0.01), (10**15, 1e-15), (10**12, 0.5)],
)
def test_binomial(count, hazard):
    found = sample(1, float(count), hazard)

    def p_value(hazard):
        law = stats.binom(count, -np.expm1(-hazard))
        edges = np.unique(np.round(law.mean() + law.std() * np.linspace(-3, 3, 25))) + 0.5
        edges = edges[(edges > 0) & (edges < count)]
        expected = np.diff(law.cdf(edges), prepend=0, append=1) * SAMPLES
        seen = np.bincount(np.searchsorted(edges, found), minlength=len(expected))
        return stats.chi2.sf(np.sum((seen - expected) ** 2 / np.maximum(expected, 1e-9)), len(edges))

    assert p_value(hazard) > 1e-3
    assert p_value(1.05 * hazard) < 1e-6


def test_the_ziggurats_layers_have_equal_areas_and_its_tail_is_exponential():
    edges = random_numbers._EDGES
    areas = edges[1:-1] * np.diff(np.exp(-edges[1:]))
    assert areas == pytest.approx(edges[0] * np.exp(-edges[1]), rel=1e-9)

    @numba.njit
    def beyond(start):
        state = random_numbers.stream(3, 0)
        return [x - start for x in [random_numbers.exponential(state) for _ in range(10**7)] if x > start]

    tail = beyond(8.0)
    assert abs(len(tail) - 1e7 * np.exp(-8)) < 4 * len(tail) ** 0.5
    assert stats.kstest(tail, "expon").pvalue > 1e-3


def test_a_block_of_words_is_splitmix64():
    def following(state):
        word = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    words, start = np.empty(101, np.uint64), random_numbers.bits(random_numbers.stream(5, 0))
    random_numbers.fill(random_numbers.stream(5, 0), words)
    assert words.tolist() == [following((start + i * 0x9E3779B97F4A7C15) % 2**64) for i in range(101)]


def test_lehmer_is_multiplication_modulo_two_to_the_128():
    high, low = 0x0123456789ABCDEF, 0xFEDCBA9876543211
    found = numba.njit(lambda a, b: random_numbers.lehmer(a, b))(np.uint64(high), np.uint64(low))
    assert found == divmod((high << 64 | low) * 0xDA942042E4DD58B5 % 2**128, 2**64)


@pytest.mark.parametrize("wanted", [3, 40, 95])
def test_choosing_without_replacement_is_hypergeometric(wanted):
    state, counts = random_numbers.stream(1, 0), []
    for _ in range(20_000):
        pool, chosen = np.array([60.0, 30, 0, 10]), np.zeros(4)
        random_numbers.choose(state, pool, float(wanted), chosen)
        counts.append(chosen)
    counts, law = np.array(counts), stats.hypergeom(100, 30, wanted)
    assert np.all(counts.sum(axis=1) == wanted)
    assert abs(counts[:, 1].mean() - law.mean()) < 4 * law.std() / 20_000**0.5
    assert counts[:, 1].std() == pytest.approx(law.std(), rel=0.02)
