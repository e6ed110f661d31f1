"""Eigenvalues and whole checks against scipy. Run ``python tests/benchmarks/spectra.py``."""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh
from timing import cpu_time, peak_memory, race, report, require

import epitheory as et
from epitheory.spectral.perron import perron
from epitheory.spectral.scan import Scan

ENSEMBLE = et.Ensemble("powerlaw(gamma=2.5, kmin=3)", "assortative(alpha=0.1)")
CHECKS = [
    ("powerlaw(gamma=2.5, kmin=3)", "assortative(alpha=0.1)"),
    ("powerlaw(gamma=3.5, kmin=2)", "affinity(1/(k + kp))"),
    ("powerlaw(gamma=2.5, kmin=2)", "affinity(k + kp)"),
    ("powerlaw(gamma=2.5, kmin=2)", "affinity(exp(-log(k/kp)^2))"),
    (None, "hub_leaf(a=0.5, gamma=2.5)"),
    (None, "barabasi_albert(m=3)"),
]


def one_eigenvalue():
    classes = ENSEMBLE.at(2_000)
    root, diagonal = np.sqrt(0.9 * classes.k * classes.q), 0.1 * classes.k
    operator = LinearOperator((len(root),) * 2, lambda x: diagonal * x + root * (root @ x), dtype=float)
    ratio, speed, other, found, theirs = race(
        lambda _: (50, np.mean([perron(classes, "connectivity")[0].value for _ in range(50)])),
        lambda _: (5, np.mean([eigsh(operator, 1, which="LA")[0] for _ in range(5)])),
    )
    require(np.allclose(found, theirs, rtol=1e-10), "the eigenvalue at k_c = 2000")
    setup, _ = cpu_time(lambda: ENSEMBLE.at(2_000))
    detail = f"{1e3 / speed:.2f} ms against {1e3 / other:.1f}; set-up {1e3 * setup:.0f} ms"
    report("certified Λ at k_c = 2000, against eigsh", ratio, 20, detail)
    return classes


def whole_checks(classes):
    matrix = classes.k[:, None] * classes.matrix
    dense = np.median([cpu_time(lambda: linalg.eigvals(matrix))[0] for _ in range(3)])
    for degrees, kernel in CHECKS:
        seconds = np.median(
            [cpu_time(lambda d=degrees, k=kernel: et.check(et.Ensemble(d, k)))[0] for _ in range(3)]
        )
        detail = f"{seconds:.2f} s against {dense:.2f}, peak {peak_memory():.0f} MB"
        report(f"check of {kernel}, against eigvals", dense / seconds, 1, detail)


def growth():
    for degrees, kernel in CHECKS[:2]:
        scan = Scan(et.Ensemble(degrees, kernel))
        scan.trial_error()
        times = [
            f"1e{n}: {1e3 * cpu_time(lambda n=n, s=scan: s.row(10**n))[0]:.0f}" for n in (2, 4, 6, 9, 12, 15)
        ]
        print(f"  one row of {kernel}, ms at each cutoff: {', '.join(times)}")


if __name__ == "__main__":
    whole_checks(one_eigenvalue())
    growth()
