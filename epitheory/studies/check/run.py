"""Is a kernel physical, and does it kill the epidemic threshold?"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import replace

from epitheory import limits
from epitheory.errors import InputError, NumericalError, UnphysicalKernel
from epitheory.network.degrees.forms import DegreeLaw
from epitheory.network.ensemble import Ensemble
from epitheory.network.graph import Graph
from epitheory.network.kernels.kernel import require_numeric
from epitheory.network.kernels.rules import FormulaRule, MatrixRule
from epitheory.network.realisation import realisation
from epitheory.network.structure import StructureLike, as_classes, as_structure, describe
from epitheory.present import Progress, figure, silent
from epitheory.spectral import graphs
from epitheory.spectral.evidence import FAR_DECADES
from epitheory.spectral.rows import Row, measure, reciprocal
from epitheory.spectral.scan import EXACT_DENSE, Scan
from epitheory.spectral.verdict import finite_verdicts, verdicts
from epitheory.studies.check.report import CheckReport, GraphSpectrum
from epitheory.symbolic.derive.physical import prove_physical

CUTOFFS = (10**2, 10**3, 10**4, 10**6, 10**9, 10**12)


def check(
    structure: StructureLike,
    *,
    cutoffs: Iterable[float] | None = None,
    nodes: float | None = None,
    progress: Progress = silent,
) -> CheckReport:
    """Check that a kernel is physical, and say what the threshold does as the cutoff grows.

    Parameters
    ----------
    structure
        An `Ensemble`, degree classes, a `Graph` or a networkx graph.
    cutoffs
        The rows of the scan, up to 1e12 by default. They never limit the evidence behind the verdict.
    nodes
        Also say whether a simple graph with this many nodes could have the kernel.
    progress
        Called with a label, the steps done and the steps in all.

    Examples
    --------
    >>> check(Ensemble("powerlaw(gamma=3.5, kmin=3)", "assortative(alpha=1e-4)")).verdict["sis"].threshold
    'vanishes'
    """
    structure = as_structure(structure)
    shown = None if cutoffs is None else _cutoffs(cutoffs)
    size = None if nodes is None else limits.whole("the number of nodes", nodes, 2, limits.NODES)
    report = CheckReport({**describe(structure), "cutoffs": shown, "nodes": size}, notes=structure.notes)
    if isinstance(structure, Ensemble):
        require_numeric(structure.kernel)
        if isinstance(structure.degrees, DegreeLaw) and not isinstance(structure.kernel.rule, MatrixRule):
            return _check_law(report, structure, shown, size, progress)
    try:
        classes = as_classes(structure.ensemble() if isinstance(structure, Graph) else structure)
    except UnphysicalKernel as error:
        return replace(report, violations=error.violations, hints=error.hints)
    unused = ("a finite network has one row, so the cutoffs were not used",) if shown else ()
    return replace(
        report,
        verdict=finite_verdicts(),
        scan=(measure(classes, int(classes.k[-1])),),
        graph=_graph_spectrum(structure, progress) if isinstance(structure, Graph) else None,
        realisation=None if size is None else realisation(classes, size),
        physical_proof=_proof(structure) if isinstance(structure, Ensemble) else None,
        notes=classes.notes + unused,
        _classes=classes,
    )


def _cutoffs(given: Iterable[float]) -> list[int]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 1 <= len(values) <= limits.SCAN_ROWS:
        raise InputError(f"give from 1 to {limits.SCAN_ROWS} cutoffs, not {len(values)}")
    return sorted({limits.whole("a cutoff", value, 1, limits.CUTOFF) for value in values})


def _check_law(
    report: CheckReport, ensemble: Ensemble, shown: list[int] | None, nodes: int | None, progress: Progress
) -> CheckReport:
    scan = Scan(ensemble)
    law = scan.law
    default = sorted(
        {law.last_degree(cutoff) for cutoff in (*CUTOFFS, law.kmax or 0) if cutoff > 2 * law.kmin}
    )
    default = default or [law.last_degree(10 * law.kmin)]
    wanted = shown or default
    rows: dict[int, Row] = {}
    missed: dict[int, NumericalError] = {}
    # Small cutoffs first, so that a fault is named where it first shows.
    plan = sorted({*wanted, default[0], scan.trial_cutoff, default[-1]})
    at: int | None = None
    try:
        for done, at in enumerate(plan):
            progress(f"cutoff {figure(at)}", done, len(plan))
            try:
                rows[at] = scan.row(at)
            except NumericalError as error:
                missed[at] = error
        if not rows:
            raise missed[plan[0]]
        if law.kmax is None:
            at = 10 ** FAR_DECADES[-1]
            with contextlib.suppress(NumericalError):
                scan.distant(at)
        at = None
        found = verdicts(scan, progress)
    except UnphysicalKernel as error:
        return _unphysical(report, error, at, [rows[cutoff] for cutoff in rows], wanted)

    table, notes = [rows[cutoff] for cutoff in wanted if cutoff in rows], ensemble.cut_kernel.notes
    if absent := [cutoff for cutoff in wanted if cutoff in missed]:
        notes += (f"no row at the cutoff {', '.join(map(figure, absent))}: {missed[absent[0]]}",)
        furthest = law.last_degree(
            max(law.kmin + EXACT_DENSE - 1, EXACT_DENSE) if law.kmin > 100 else EXACT_DENSE
        )
        if not table or table[-1].cutoff < furthest < absent[-1]:
            with contextlib.suppress(NumericalError):
                table.append(scan.row(furthest))
        table = table or [rows[max(rows)]]
    return replace(
        report,
        verdict=found,
        scan=tuple(table),
        realisation=None if nodes is None else realisation(ensemble, nodes),
        physical_proof=_proof(ensemble),
        notes=tuple(dict.fromkeys(report.notes + notes)),
        _classes=ensemble.at(scan.trial_cutoff if scan.trial_cutoff in rows else min(rows)),
    )


def _unphysical(
    report: CheckReport, error: UnphysicalKernel, at: int | None, passed: list[Row], wanted: list[int]
) -> CheckReport:
    where = "at a cutoff beyond 1e12" if at is None else f"at the cutoff {figure(at)}"
    violations = tuple(
        v if "cutoff" in v.message else replace(v, message=f"{v.message} {where}") for v in error.violations
    )
    hints = error.hints
    if passed:
        last = figure(passed[-1].cutoff)
        hints = (
            f"It is physical at the cutoff {last}; to study it there, give the degrees kmax={last}.",
            *hints,
        )
    return replace(
        report, violations=violations, hints=hints, scan=tuple(r for r in passed if r.cutoff in wanted)
    )


def _proof(ensemble: Ensemble) -> str | None:
    """Return the sentence that says why the kernel is physical at every cutoff, if that is proved."""
    kernel = ensemble.cut_kernel
    if kernel.is_affinity and isinstance(kernel.rule, FormulaRule):
        return "An affinity is normalised and balanced by construction, wherever its scaling exists."
    if kernel.formula is None:
        return None
    proof = prove_physical(ensemble)
    findings = (proof.normalisation, proof.detailed_balance)
    proved = [finding.sentence for finding in findings if finding.status == "proved"]
    return f"Proved symbolically: {'; '.join(proved)}." if proved else None


def _graph_spectrum(graph: Graph, progress: Progress) -> GraphSpectrum:
    progress("adjacency eigenvalue", 0, 2)
    adjacency = graphs.adjacency_eigenvalue(graph)
    progress("non-backtracking eigenvalue", 1, 2)
    nonbacktracking = graphs.nonbacktracking_eigenvalue(graph)
    contacts = adjacency if graph.is_plain else graphs.contacts_eigenvalue(graph)
    thresholds = {"individual": reciprocal(contacts), "percolation": reciprocal(nonbacktracking)}
    return GraphSpectrum(
        graph.nodes,
        graph.edges,
        graph.isolated,
        int(graph.degrees.max()),
        adjacency,
        nonbacktracking,
        thresholds,
        contacts,
        graph.directed,
        graph.weighted,
    )
