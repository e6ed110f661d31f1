"""The names in the header of an edge list, and whether its first row is a header at all."""

from __future__ import annotations

import re
from itertools import combinations

from epitheory.files.source import quoted
from epitheory.files.tables import cells
from epitheory.files.tables.rows import Rows

_NODE = r"(?:node|vertex|user|person|agent)?(?:id|name|label)?"
_PAIRS = [
    (re.compile(f"{_NODE}(?:{first}){_NODE}"), re.compile(f"{_NODE}(?:{second}){_NODE}"))
    for first, second in (
        ("source|src|from|origin", "target|tgt|trg|dst|dest|destination|to"),
        ("sender|caller", "receiver|recipient|callee"),
        ("ego", "alter"),
        ("infector", "infectee"),
        ("tail", "head"),
        ("parent", "child"),
        ("row", "col|column"),
        ("i", "j"),
        ("u", "v"),
        ("v", "w"),
        ("s", "t"),
    )
]
_SUFFIXES = ("12", "01", "ab", "ij", "xy")
WEIGHT = re.compile(r"w|(edge)?weights?|value|strength|count|n|freq(uency)?|duration|rating|score|contacts")
TIME = re.compile(r"t|ts|(contact|start|end|unix)?(time|date|day|year)(stamp|step|time|s)?|onset|terminus")
INDEX = re.compile(r"|id|index|edge(id)?|key|unnamed0|type")
NEVER_A_NODE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}(?:[ T].*)?|[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?|[-<>=]+|\{.*"
    r"|[-+]?[0-9]*[.,][0-9]*[1-9]0*|[-+]?[0-9.]+[eE]-[0-9]+"
)


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """Return the columns whose names are a usual pair, such as source and target."""
    keys = [cells.key(name) for name in names[:50]]
    for patterns in _PAIRS:
        first, second = ([i for i, key in enumerate(keys) if pattern.fullmatch(key)] for pattern in patterns)
        if first and second:
            return first[0], second[0]
    return None


def twin_names(names: list[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns with names like id1 and id2, or person_a and person_b."""
    keys = [cells.key(name) for name in names[:50]]
    return [
        (i, j)
        for (i, a), (j, b) in combinations(enumerate(keys), 2)
        if len(a) == len(b)
        and a[:1].isalpha()
        and "".join(x + y for x, y in zip(a, b, strict=True) if x != y) in _SUFFIXES
    ]


def has_header(table: Rows) -> bool:
    """Tell a header from a first edge, or refuse a row that could be either."""
    if table.settings.header is not None:
        return table.settings.header
    for place, row in enumerate(table.sample[1:4], 1):  # a title that happens to have as many cells
        ends = named_ends(row.cells)
        if not ends or len(row.cells[ends[0]]) <= 3 or named_ends(table.sample[0].cells):
            continue
        if not any(_recurs(table, row.cells[end], row.line) for end in ends):
            table.skip(place)
            return True
    (line, first), below = table.sample[0], [row.cells for row in table.sample[1:200]]
    words = [cell for cell in first if not cells.is_value(cell) and not NEVER_A_NODE.fullmatch(cell)]
    ends = named_ends(first)
    if not first[0]:  # above the index that pandas and R write
        return bool(words[1:]) or first[1:] == [str(i) for i in range(len(first) - 1)]
    keys = [cells.key(word) for word in words]
    described = any(len(key) > 3 and (WEIGHT.fullmatch(key) or TIME.fullmatch(key)) for key in keys)
    if ends and (len(first[ends[0]]) > 1 or described):
        return True
    if not words or not below:
        return len(words) > 2
    if any(_recurs(table, word, line) for word in words):
        return False
    numeric = [
        i
        for i, cell in enumerate(table.header())
        if cell in words and all(cells.is_value(row[i]) for row in below if i < len(row))
    ]
    if numeric and (len(words) == len(first) or numeric != [0]):
        return True
    shapes = {_shape(cell) for row in below for cell in row}
    if len(words) < len(first) or all(_shape(word) in shapes for word in words):
        return False
    if ends or twin_names(first) or (table.settings.columns and not table.settings.columns[0].isdigit()):
        return True
    raise table.source.error(
        f"{quoted(', '.join(first))} could be a header or an edge; "
        "pass --read header=yes or --read header=no",
        line,
    )


def _shape(label: str) -> str:
    """Return what labels of one series share: n1 and n27 have one shape, and so have A and B."""
    return "?" if len(label) == 1 and label.isalpha() else re.sub("[0-9]+", "0", label)


def _recurs(table: Rows, label: str, line: int) -> bool:
    if any(label in row.cells for row in table.sample if row.line > line):
        return True
    if table.complete:
        return False
    cell = re.escape(label.encode()) + rb'(?=[\s,;|"]|$)'
    found = re.compile(cell).finditer(table.source.data, table.offset(line + 1))
    return any(table.source.data[match.start() - 1] in b' \t\n,;|"' for match in found)
