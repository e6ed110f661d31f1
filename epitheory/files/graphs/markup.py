"""GML, GraphML and GEXF, in which nodes are declared and edges refer to them.

The readers of networkx are not used: they refuse repeated edges and labels, which real files have.
"""

from __future__ import annotations

import html
import re
from array import array
from xml.parsers import expat

import numpy as np

from epitheory.errors import InputError
from epitheory.files.source import Source, quoted
from epitheory.files.tables import cells
from epitheory.network.listing import Listing

_GML_TOKEN = re.compile(rb'#[^\n]*|("[^"]*"|[\[\]"]|[^\s\[\]"]+)')
_TIMES = frozenset({"start", "end", "time", "timestamp", "spells"})


class _Declared:
    """Nodes by their ids, and the edges between them."""

    def __init__(self) -> None:
        self.places: dict[str, int] = {}
        self.labels: dict[int, str] = {}
        self.ends, self.weights = array("q"), array("d")
        self.directed = self.timed = False
        self.graphs = 0

    def graph(self) -> None:
        self.graphs += 1
        if self.graphs > 1:
            raise InputError("a second graph starts here; keep one in a file")

    def node(self, name: str | None, label: str | None) -> int:
        if name is None:
            raise InputError("a node has no id")
        if (place := self.places.setdefault(name, len(self.places))) in self.labels:
            raise InputError(f"the node {quoted(name)} is declared twice")
        self.labels[place] = label or name
        return place

    def edge(self, fields: dict[str, str]) -> None:
        for end in ("source", "target"):
            if end not in fields:
                raise InputError(f"an edge has no {end}")
            self.ends.append(self.places.setdefault(fields[end], len(self.places)))
        weight = fields.get("weight", fields.get("value", ""))
        self.weights.append(cells.number(weight, ".") if cells.is_value(weight) else 1.0)
        self.timed |= not _TIMES.isdisjoint(fields)

    def edges(self) -> Listing:
        if not self.ends:
            raise InputError("the graph has no edges")
        if self.labels and len(self.labels) < len(self.places):
            name = next(name for name, place in self.places.items() if place not in self.labels)
            raise InputError(f"an edge ends at the node {quoted(name)}, which is not declared")
        labels = [self.labels.get(place, name) for name, place in self.places.items()]
        ends = np.array(self.ends, dtype=np.int64)
        ignored = ("times",) if self.timed else ()
        return Listing(ends[0::2], ends[1::2], labels, np.array(self.weights), self.directed, ignored)


def read_gml(source: Source) -> Listing:
    """Read GML. Nodes are told apart by their ids, so labels may repeat."""
    found, position = _Declared(), 0
    path: list[str] = []
    fields: dict[str, str] = {}
    key = None
    try:
        for match in _GML_TOKEN.finditer(source.data):
            if match[1] is None:
                continue
            token, position = match[1].decode(), match.start()
            if token == '"':
                raise InputError("a quote is not closed; the file looks cut off")
            if key is None and token == "]" and path:
                if path == ["graph", "node"]:
                    found.node(fields.get("id"), html.unescape(fields.get("label", fields.get("name", ""))))
                elif path == ["graph", "edge"]:
                    found.edge(fields)
                path.pop()
            elif token == "]" or (key is None and not (token[0].isalpha() or token[0] == "_")):
                raise InputError(f"expected a {'key' if key is None else 'value'} but found {quoted(token)}")
            elif key is None:
                key = token.lower()
                continue
            elif token == "[":
                path.append(key)
                if path == ["graph"]:
                    found.graph()
                fields = {} if len(path) == 2 else fields
            elif len(path) == 2:
                if (
                    key in fields
                    and key in ("id", "source", "target")
                    and (key == "id") == (path[1] == "node")
                ):
                    raise InputError(f"this {path[1]} has its {key} twice")
                fields[key] = token.strip('"')
                found.directed |= key == "directed" and token == "1"
            elif path == ["graph"] and key == "directed":
                found.directed |= token.strip('"') == "1"
            key = None
        if path or key:
            raise InputError("a bracket is not closed; the file looks cut off")
    except InputError as error:
        raise source.error(str(error), source.line_at(position)) from error
    return found.edges()


class _Xml(_Declared):
    """The handlers for GraphML and GEXF, which name their nodes and edges alike."""

    def __init__(self) -> None:
        super().__init__()
        self.keys: dict[str, str] = {}  # the names of GraphML's data
        self.open: list[tuple[str, dict[str, str]]] = []
        self.text: list[str] = []
        self.default = False

    def start(self, tag: str, fields: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "hyperedge":
            raise InputError("a hyperedge is no edge of a graph")
        if tag == "key":
            self.keys[fields.get("id", "")] = fields.get("attr.name", "").lower()
        elif tag == "graph" and len(self.open) <= 1:
            self.graph()
            self.default = fields.get("edgedefault", fields.get("defaultedgetype")) == "directed"
        self.open.append((tag, fields))
        self.text.clear()

    def end(self, _: str) -> None:
        tag, fields = self.open.pop()
        if tag == "data" and self.open:
            key = fields.get("key", "")
            self.open[-1][1].setdefault(self.keys.get(key) or key, "".join(self.text).strip())
        elif tag == "node":
            self.node(fields.get("id"), fields.get("label") or fields.get("name"))
        elif tag == "edge":
            self.edge(fields)
            own = fields.get("directed") or fields.get("type", "")
            self.directed |= own in ("true", "directed") or (
                self.default and own not in ("false", "undirected")
            )

    def entity(self, *_: object) -> None:
        raise InputError("XML entities are not read")


def read_xml(source: Source) -> Listing:
    """Read GraphML or GEXF. Entities are refused, and nothing outside the file is fetched."""
    found, parser = _Xml(), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = found.text.append, found.entity
    try:
        parser.Parse(source.data.lstrip(), True)
    except expat.ExpatError as error:
        problem = f"the XML is cut off or malformed ({expat.ErrorString(error.code)})"
        raise source.error(problem, error.lineno) from error
    except InputError as error:
        raise source.error(str(error), parser.CurrentLineNumber) from error
    return found.edges()
