import csv
import gzip
import io
import random

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from epitheory import Graph, InputError, load, read_degrees, read_graph, read_kernel
from epitheory.files import read_edges
from tests.files.test_graphs import MARKET, PAWS
from tests.files.test_saved import VERSION_1
from tests.files.test_tables import DEGREES, JOINT, KERNELS

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
dialects = st.tuples(
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
labels = st.text("aZé李7 ,;\"'-_.", max_size=6).map(lambda text: f"x{text}y")


def saved_as(rows, dialect):
    separator, end, encoding, compressed = dialect
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end).writerows(rows)
    data = text.getvalue().encode(encoding)
    return gzip.compress(data) if compressed else data


@seeded
@given(st.lists(st.tuples(labels, labels, st.floats(1e-9, 0.99)), min_size=1, max_size=12), dialects)
@example(rows=[("xy", 'x" ;y', 0.5), ('x" ,y', 'x," ,y', 0.5)], dialect=(",", "\n", "utf-8", False))
def test_edge_lists_round_trip(write, rows, dialect):
    edges = read_edges(write(saved_as([("source", "target", "weight"), *rows], dialect)))
    ends = ([edges.labels[i] for i in end] for end in (edges.sources, edges.targets))
    assert list(zip(*ends, edges.weights, strict=True)) == rows


@seeded
@given(st.dictionaries(st.integers(1, 10**6), st.integers(1, 10**9), min_size=1, max_size=12), dialects)
def test_degree_tables_round_trip(write, counts, dialect):
    degrees = read_degrees(write(saved_as([("k", "count"), *counts.items()], dialect)))
    assert dict(zip(degrees.k, degrees.counts, strict=True)) == counts


@seeded
@given(st.integers(0, 10**6), dialects)
def test_the_joint_counts_of_a_graph_give_its_ensemble(write, seed, dialect):
    graph = Graph(np.random.default_rng(seed).integers(0, 15, (30, 2)))
    classes, rows, columns = graph.ensemble().at(), *graph.adjacency.nonzero()
    k = classes.k.astype(int).tolist()
    ends = [[np.sum((graph.degrees[rows] == a) & (graph.degrees[columns] == b)) for b in k] for a in k]
    kernel = read_kernel(
        write(saved_as([["k", *k], *([a, *row] for a, row in zip(k, ends, strict=True))], dialect))
    )
    assert kernel.degrees.counts.tolist() == np.bincount(graph.degrees)[k].tolist()
    assert kernel.rule.matrix == pytest.approx(classes.matrix)


SAMPLES = [
    *PAWS.values(),
    *DEGREES.values(),
    *KERNELS.values(),
    *JOINT.values(),
    MARKET + "3 3 2\n1 2\n2 3\n",
    "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    'graph [ node [ id 1 label "a" ] node [ id 2 ] edge [ source 1 target 2 value 2 ] ]',
    '<?xml version="1.0" encoding="ascii"?><graphml><graph><edge source="a" target="b"/></graph></graphml>',
    gzip.compress(b"1 2\n2 3\n", mtime=0),
    VERSION_1.read_bytes(),
]
PIECES = [*'01,;."#%*[]{}kaé²٣\n\t ', "-1", "nan", "1e999", "1e300", "1/0", "source", "9" * 5000]
SETTINGS = [
    *[{}] * 6,
    *({"header": answer} for answer in ("yes", "no")),
    *({"columns": columns} for columns in ("1", "2,1", "1,2,3", "k,count")),
    *(
        {"format": name}
        for name in ("adjacency", "adjlist", "edgelist", "mtx", "sequence", "table", "long", "matrix")
    ),
    {"separator": "comma"},
    {"decimal": "comma"},
    {"comments": "no"},
    {"values": "edges"},
]


def damaged(chance):
    sample = chance.choice(SAMPLES)
    data = sample if isinstance(sample, bytes) else sample.encode()
    for _ in range(chance.randrange(5)):
        at = chance.randrange(len(data) + 1)
        data = (
            data[:at]
            + chance.choice(PIECES).encode() * chance.randrange(2)
            + data[at + chance.choice([0, 1, 1, 4, 999]) :]
        )
    return data


@pytest.mark.parametrize("reader", [read_graph, read_degrees, read_kernel, load])
def test_damaged_files_give_an_answer_or_one_line(write, reader):
    chance, refusals = random.Random(1), []
    for _ in range(1000):
        try:
            reader(write(damaged(chance)), **({} if reader is load else chance.choice(SETTINGS)))
        except InputError as error:
            refusals.append(str(error))
    assert 100 < len(refusals) < 1000
    assert all(message.isprintable() and len(message) < 500 for message in refusals)
