"""Read a graph from a file of any known format, or by its name."""

from __future__ import annotations

import os
import re

import numpy as np

from epitheory.errors import InputError, unknown
from epitheory.files.graphs import adjacency, edge_list, market, markup, pajek
from epitheory.files.settings import Setting, Settings
from epitheory.files.source import FilePath, Source, opened
from epitheory.files.tables.rows import Rows
from epitheory.network.graph import Graph
from epitheory.network.listing import Listing

# The graphs that networkx builds without arguments, under the start of their functions' names.
NAMES = {
    "karate": "karate_club",
    "florentine": "florentine_families",
    "davis": "davis_southern_women",
    **{
        name.replace("_", "-"): name
        for name in (
            *("karate_club", "les_miserables", "florentine_families", "davis_southern_women", "bull"),
            *("chvatal", "cubical", "desargues", "diamond", "dodecahedral", "frucht", "heawood", "house"),
            *("hoffman_singleton", "icosahedral", "krackhardt_kite", "moebius_kantor", "octahedral"),
            *("pappus", "petersen", "tetrahedral", "truncated_cube", "truncated_tetrahedron", "tutte"),
        )
    },
}
_READERS = {
    "mtx": market.read_market,
    "gml": markup.read_gml,
    "graphml": markup.read_xml,
    "gexf": markup.read_xml,
    "pajek": pajek.read_pajek,
}
_SIGNATURES = {
    "graphml": r"\A\s*<(?s:.*?)(?<=[<:])(graphml|gexf)\b",
    "pajek": r"^[ \t]*\*(vertices|network)\b",
    "gml": r"(?:^|[\"0-9][ \t])[ \t]*graph\s*\[",
}
# Formats that would pass for a table, and give nonsense as one.
_UNREAD = {
    "a web page or XML of another kind": r"\A\s*<(\?xml|!doctype|html)",
    "JSON": r"\A\s*(\{|\[\s*[\[{])",
    "a Graphviz file": r"^\s{0,20}(strict\s+)?(di)?graph\b[^\n{]{0,200}\s{0,9}\{",
    "a UCINET DL file": r"\A\s*dl[\s,]+n\w?\s*=",
    "a DIMACS file": r"^p (edge|col|sp|max|tw) +[0-9]+ +[0-9]+",
    "a LEDA file": r"^LEDA\.GRAPH",
    "a GDF file": r"\A\s*nodedef>",
}


def read_graph(
    path: FilePath, *, directed: bool = False, weighted: bool = False, **settings: Setting
) -> Graph:
    """Read a graph from a file, or take one that networkx knows, such as ``karate``.

    The format is found from the content: an edge or contact list, an adjacency matrix, Matrix Market, GML,
    GraphML, GEXF or Pajek, as text, .xlsx or .npy, compressed or not. The graph's one note says what was
    dropped, merged or ignored.

    Parameters
    ----------
    path
        The file, or the name of a graph.
    directed, weighted
        Whether to keep the direction and the weights, as in `Graph`.
    **settings
        For a file that can be read two ways: ``format``, ``columns``, ``header``, ``comments``,
        ``separator``, ``decimal``, ``encoding``, ``sheet`` or ``member``. An error that asks for
        ``--read header=yes`` is answered with ``header="yes"``.

    Examples
    --------
    >>> read_graph("karate")
    <Graph with 34 nodes and 78 edges>
    """
    edges = read_edges(path, **settings)
    try:
        return Graph(edges, directed=directed, weighted=weighted)
    except InputError as error:
        raise Source(os.fsdecode(path), Settings()).error(str(error)) from error


def read_edges(path: FilePath, **settings: Setting) -> Listing:
    """Return the edges that `read_graph` would read, with their direction, weights, loops and repeats."""
    checked = Settings.of("graph", settings)
    if isinstance(path, str) and re.fullmatch(r"[\w -]+", path) and not os.path.isfile(path):
        return _named(path)
    with opened(path, checked) as source:
        return _from_source(source)._replace(notes=tuple(source.notes))


def is_generator_spec(graph: str) -> bool:
    """Tell ``barabasi_albert(n=1000, m=2)`` from a graph's name or path. A file of that name wins."""
    return bool(re.fullmatch(r"\s*\w+\s*\(([^)]*|.*\)\s*)", graph, re.DOTALL)) and not os.path.isfile(graph)


def _named(given: str) -> Listing:
    name = re.sub("[_ ]", "-", given.lower()).replace("é", "e").removesuffix("-graph")
    if name not in NAMES:
        raise unknown("file or graph", given, NAMES)
    import networkx

    graph = getattr(networkx, f"{NAMES[name]}_graph")()
    place = {node: i for i, node in enumerate(graph)}
    rows = np.array([(place[u], place[v], weight) for u, v, weight in graph.edges(data="weight", default=1)])
    return Listing(rows[:, 0], rows[:, 1], list(place), rows[:, 2].astype(float), directed=False)


def _from_source(source: Source) -> Listing:
    kind, array = source.settings.format or _marked_format(source), source.array
    if array is not None and kind is None and array.shape == (len(array),) * 2 and len(array) > 5:
        return adjacency.edges_of(array, range(len(array)))
    if kind in _READERS:
        return _READERS[kind](source)
    table = Rows(source)
    if kind == "adjlist":
        return edge_list.read_neighbour_lists(table)
    if kind == "adjacency" or (kind is None and adjacency.is_adjacency(table)):
        return adjacency.read_adjacency(table)
    return edge_list.read_edge_list(table)


def _marked_format(source: Source) -> str | None:
    """Return the format that the start of a file shows, or None for a table."""
    if market.BANNER.match(source.data[:1000]):
        return "mtx"
    head = re.sub(r"(?m)^[#%].*", "", source.data[: 2**16].decode(errors="ignore"))
    head = re.sub(r"[ \t]+", " ", re.sub(r"\s*\n\s*+", "\n", re.sub(r"\s{40,}", "\n", head)))
    for kind, pattern in _SIGNATURES.items():
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            return kind
    unread = [
        what for what, pattern in _UNREAD.items() if re.search(pattern, head, re.IGNORECASE | re.MULTILINE)
    ]
    unread += [f"a .{suffix} file" for suffix in ("lgl", "metis", "g6", "s6") if source.has_suffix(suffix)]
    if unread:
        raise InputError(
            f"this is {unread[0]}, which cannot be read; save the graph as an edge list or GraphML"
        )
    by_networkx = re.match(rb"#[^\n]*\n# GMT [^\n]*\n#", source.data[:2000])
    return "adjlist" if source.has_suffix("adjlist") or by_networkx else None
