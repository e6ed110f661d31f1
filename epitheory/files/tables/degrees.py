"""Read degrees: a sequence, or a table of counts or shares."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from epitheory.errors import InputError
from epitheory.files.settings import Setting, Settings
from epitheory.files.source import FilePath, Source, opened, quoted
from epitheory.files.tables import cells
from epitheory.files.tables.headers import named_ends
from epitheory.files.tables.rows import Line, Rows
from epitheory.network.degrees import families as degrees
from epitheory.network.degrees.forms import DegreeTable

_ROLES = {
    "degree": re.compile(
        r"(node|total)?(k|deg|degrees?)(k|class|sequence|value)?|(numberof|n|num)?contacts|x|var1"
    ),
    "count": re.compile(r"(node)?counts?|n|nk|num|number|(numberof|num|n)?(nodes|vertices|people)(nk)?"),
    "share": re.compile(r"p|pk|pmf|(prob|probability|share|fraction|proportion)(ofnodes)?(pk)?"),
    "percent": re.compile(r"percent(age)?|pct"),
    "amount": re.compile(r"freq|frequency|f|fk"),
    "node": re.compile(r"(node|vertex|person)?(id|name|label)|node|vertex|person"),
    "other": re.compile(r"cum.*|c?cdf|knn.*|qk?|(in|out)degree"),
}
_EITHER = "pass --read format=table if the rows are degree and count, or --read format=sequence"


def read_degrees(path: FilePath, **settings: Setting) -> DegreeTable:
    """Read degrees from text, .xlsx or .npy: one for each node, or the columns ``k,count`` or ``k,p``.

    Parameters
    ----------
    path
        The file.
    **settings
        As for `read_graph`. ``format`` is ``sequence`` or ``table``, and ``columns`` names the degree and,
        for a table, its count or share.
    """
    with opened(path, Settings.of("degrees", settings)) as source:
        _unwrap_list(source)
        table = Rows(source)
        found = _read(table)
        table.note_titles()
        return replace(found, notes=(*source.notes, *found.notes))


def _unwrap_list(source: Source) -> None:
    """Take a list as Python, JSON or R prints it for a sequence."""
    if listed := re.fullmatch(rb"\s*+(?:\[|c\()([^\[\]()]*+)[\])]\s*", source.data):
        source.data = listed[1].replace(b",", b" ")
        source.settings = replace(source.settings, format="sequence", separator=" ", header=False)


def _role(name: str) -> str | None:
    key = cells.key(name)
    if "%" in name and not _ROLES["other"].fullmatch(key):
        return "percent"
    keys = (key, cells.key(re.sub(r"[(\[].*", "", name)))  # with and without a unit or a remark
    return next((role for text in keys for role, names in _ROLES.items() if names.fullmatch(text)), None)


def _names(table: Rows) -> tuple[list[str], int]:
    """Return the names of the columns, and the number of rows that they take up."""
    for place, row in enumerate(table.sample[:5]):
        if "degree" in map(_role, row.cells) and len(row.cells) >= table.width - 1:
            if not any(cells.is_value(above.cells[0]) for above in table.sample[:place]):
                table.skip(place)
            break
    first, header = table.sample[0].cells, table.settings.header
    if header is None:
        labelled = table.width > 1 and not any(cells.is_value(row.cells[0]) for row in table.sample[:3])
        words = [cell for cell in first[labelled:] if not cells.is_value(cell)]
        header = not first[0] or (
            bool(words) and (len(words) == len(first[labelled:]) or any(map(_role, words)))
        )
    if header:
        return table.header(), 1
    names = table.remark_header()
    return (names if "degree" in map(_role, names) else []), 0


def _read(table: Rows) -> DegreeTable:
    _turn_upright(table)
    names, skip = _names(table)
    if len(table.sample) == skip:
        raise InputError("the file has a header but no degrees")
    roles, kind = [_role(name) for name in names], table.settings.format
    width = len(names) or table.width
    if chosen := table.chosen(names, (1, 2), "the degree and perhaps its count or share"):
        if len(chosen) == 1:
            return _sequence(table, skip, chosen[0], width)
        return _table(
            table, skip, chosen[0], chosen[1], width, roles[chosen[1]] if chosen[1] < len(roles) else None
        )
    if named_ends(names):
        raise InputError("by its header this is a list of edges; give it as --graph")
    amounts = [roles.index(role) for role in ("count", "amount", "share", "percent") if role in roles]
    if roles.count("degree") > 1 or (amounts and roles.count(roles[amounts[0]]) > 1):
        raise InputError(
            "several columns have a name of the same meaning; choose with --read columns=K,COUNT"
        )
    if "degree" in roles:
        degree = roles.index("degree")
        rest = [
            i for i in range(width) if i != degree and cells.key(names[i]) not in ("", "unnamed0", "index")
        ]
        rest = [i for i in rest if not table.holds_words(i, skip)]
        if kind == "sequence" or not (rest or amounts) or ("node" in roles and not amounts):
            return _sequence(table, skip, degree, width)
        if amounts:
            return _table(table, skip, degree, amounts[0], width, roles[amounts[0]])
        if len(rest) > 1 or roles[rest[0]] == "other":
            raise InputError("no column is named count or p; choose with --read columns=K,COUNT or columns=K")
        return (
            _pairs(table, skip, degree, rest[0], width)
            if degree < rest[0]
            else _pairs(table, skip, rest[0], degree, width, True)
        )
    if amounts and width == 2:
        return _table(table, skip, 1 - amounts[0], amounts[0], width, roles[amounts[0]])
    if amounts or "other" in roles:
        raise InputError("no column is named k or degree; choose with --read columns=K,COUNT or columns=K")
    if width == 1 or (len(table.sample) == skip + 1 and width > 2) or (kind == "sequence" and width > 2):
        return _sequence(table, skip, None, 1 if kind is None and width == 1 else None)
    if width == 2 or (width == 3 and names[:1] == [""]):
        return _pairs(table, skip, width - 2, width - 1, width, "node" in roles)
    raise InputError(
        f"there are {width} columns; pass --read columns=K,COUNT, or format=sequence if all are degrees"
    )


def _turn_upright(table: Rows) -> None:
    """Turn a table that has a row of degrees above a row of counts."""
    rows = table.sample
    named = [_role(row.cells[0]) for row in rows[:3]]
    if len(rows) == 2 and named[0] == "degree" and named[1] and table.settings.columns is None:
        if len(rows[0].cells) != len(rows[1].cells):
            raise table.misfit(rows[1], len(rows[0].cells))
        table.sample = [
            Line(rows[1].line, list(pair)) for pair in zip(*(row.cells for row in rows), strict=True)
        ]
        table.width = 2


def _sequence(table: Rows, skip: int, column: int | None, width: int | None) -> DegreeTable:
    """Read a degree for each node from one column, or from every cell."""
    counts: Counter[float] = Counter()
    known: dict[str, float] = {}
    for row in table.rows(skip):
        if _is_total(table, row):
            break
        if width and not (column or 0) < len(row.cells) <= width:
            hint = "; pass --read format=sequence if all cells are degrees" if column is None else ""
            raise table.misfit(row, width, hint)
        for cell in row.cells if column is None else [row.cells[column]]:
            if cell not in known:
                known[cell] = table.natural("degree", cell, row.line)
            counts[known[cell]] += 1
    return degrees.table(sorted(counts), counts=[counts[degree] for degree in sorted(counts)])


def _is_total(table: Rows, row: Line) -> bool:
    last = row.line == table.sample[-1].line if table.complete else row.line == table.source.last_line
    if total := bool(last and row.line > table.sample[0].line and cells.TOTAL.fullmatch(row.cells[0])):
        table.source.note(f"skipped the total in line {row.line}")
    return total


def _body(table: Rows, skip: int, first: int, second: int, width: int) -> list[Line]:
    """Return two columns, without a last row of totals."""
    rows = [row for row in table.rows(skip) if not _is_total(table, row)]
    for row in rows:
        if not max(first, second) < len(row.cells) <= width:
            comma = table.separator == "," and len(row.cells) > width
            raise table.misfit(row, width, "; a number with a comma in it needs quotes" if comma else "")
    return [Line(line, [row[first], row[second]]) for line, row in rows]


def _pairs(table: Rows, skip: int, first: int, second: int, width: int, nodes: bool = False) -> DegreeTable:
    """Read two columns whose names do not tell ``degree,count`` from ``node,degree``."""
    kind, rows = table.settings.format, _body(table, skip, first, second, width)
    if kind == "sequence" or (
        kind is None and (nodes or not any(cells.is_value(row.cells[0]) for row in rows))
    ):
        return _sequence(table, skip, second, width)
    if kind is None:
        left = [table.natural("degree", row.cells[0], row.line) for row in rows]
        right = [table.number(row.cells[1], row.line, whole=True) for row in rows]
        if all(value % 1 == 0 for value in right):
            if (_rises(right) and not _rises(sorted(left))) or (
                _rises(right) and len(rows) > 2 and not _rises(left)
            ):
                raise InputError(
                    "the degrees may be in either column; pass --read columns=1,2 or --read columns=2,1"
                )
            if 0 <= min(right) <= max(right) < len(rows) and _rises(sorted(left)):
                raise InputError(f"the rows could be node and degree; {_EITHER}")
            table.source.note("took the columns for degree and count")
    return _table(table, skip, first, second, width, None)


def _rises(values: Iterable[float]) -> bool:
    listed = list(values)
    return listed == sorted(set(listed))


def _table(table: Rows, skip: int, first: int, second: int, width: int, role: str | None) -> DegreeTable:
    rows = _body(table, skip, first, second, width)
    lines: dict[float, int] = {}
    for line, (cell, _) in rows:
        if (degree := table.natural("degree", cell, line)) in lines:
            raise table.source.error(
                f"the degree {degree:.0f} is listed twice, here and in line {lines[degree]}", line
            )
        lines[degree] = line
    texts = [row.cells[1] for row in rows]
    if role not in ("count", "share", "percent"):
        whole = all(
            table.number(cell, line, whole=True) % 1 == 0 and "%" not in cell for line, (_, cell) in rows
        )
        role = "count" if whole else "share"
    if role == "count":
        marked = [row for row in rows if re.fullmatch(r"[1-9][0-9]{0,2}\.000", row.cells[1])]
        if marked and table.decimal is None and any(text.isdigit() for text in texts):
            problem = "can be read two ways; pass --read decimal=point or --read decimal=comma"
            raise table.source.error(f"{quoted(marked[0].cells[1])} {problem}", marked[0].line)
        return degrees.table(
            list(lines), counts=[table.natural("count", cell, line) for line, (_, cell) in rows]
        )
    shares = [table.number(cell, line) for line, (_, cell) in rows]
    for row, share in zip(rows, shares, strict=True):
        if share < 0:
            raise table.source.error(f"the share {quoted(row.cells[1])} is negative", row.line)
    scale = 100 if role == "percent" and sum(shares) > 2 else 1
    return degrees.table(list(lines), p=[share / scale for share in shares])
