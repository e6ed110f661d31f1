import bz2
import csv
import gzip
import io
import json
import lzma
import math
import re
import tarfile
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io

from epitheory import Graph, InputError, limits, read_graph
from epitheory.files import packing, read_edges
from epitheory.files.graphs import scanning
from epitheory.files.graphs.read import NAMES
from epitheory.files.tables import rows as table

PAW = [(1, 2), (1, 3), (2, 3), (3, 4)]
PAW_MATRIX = "0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n"


def pairs(edges):
    return {frozenset(map(str, edge)) for edge in edges}


def edges_of(graph):
    entries = graph.adjacency.tocoo()
    return pairs((graph.labels[i], graph.labels[j]) for i, j in zip(entries.row, entries.col, strict=True))


def lines(template, header="", edges=PAW):
    return header + "".join(
        template.format(u, v, t=20 * (n + 5), n=n + 1) + "\n" for n, (u, v) in enumerate(edges)
    )


def test_real_networks_need_no_flags(shared):
    for name, expected in json.loads((shared / "networks" / "expected.json").read_text()).items():
        graph = read_graph(shared / "networks" / name)
        assert (graph.nodes, graph.edges, graph.degrees.max()) == tuple(
            map(expected.get, ("nodes", "edges", "k_max"))
        )
        assert np.mean(graph.degrees**2) == pytest.approx(expected["mean_k2"], rel=1e-9)
        assert graph.ensemble().at().assortativity == pytest.approx(expected["assortativity"], rel=1e-9)


PAWS = {
    "plain": lines("{} {}"),
    "snap": lines("{}\t{}", "# Undirected graph\n# Nodes: 4 Edges: 4\n# FromNodeId\tToNodeId\n"),
    "konect": lines("{} {} 1 {t} ", "% sym unweighted\n% 4 4 4\n"),
    "gephi": lines("{},{},Undirected,{n},,,2", "Source,Target,Type,Id,Label,timeset,Weight\n"),
    "gephi with empty last columns": lines("{n},{},{},,,", "Id,Source,Target,Label,timeset,Weight\n"),
    "columns in another order": lines("0.5,{1},{0}", " Weight , TARGET , source\n"),
    "r write.csv": lines('"{n}",{},{}', '"","V1","V2"\n'),
    "r write.table": lines('"{n}" {} {}', '"V1" "V2"\n'),
    "pandas index": lines("{n},{},{}", ",0,1\n"),
    "numpy floats": lines("{}.000000000000000000e+00 {}.0"),
    "networkx attributes": lines("{} {} {{'weight': 2, 'kind': 'a b'}}"),
    "semicolons": lines("{};{};0,5"),
    "spaces and decimal commas": lines("{} {} 0,5"),
    "excel's separator line": lines("{};{}", "sep=;\n"),
    "bars": lines("{} | {}"),
    "arrows": lines("{} -> {}"),
    "aligned": lines("   {}     {}  "),
    "tabs and spaces": "1\t2\n1\t3\n2 3\n3\t4\n",
    "title": lines("{},{}", "Contacts of 2019, ward A,,\n\nfrom,to\n"),
    "title as wide as the table": lines("{} {}", "Ward contacts\nsource target\n"),
    "blank rows": lines("{},{}\n,\n"),
    "empty first column": lines(",{},{}", ",from,to\n"),
    "trailing comments": lines("{} {} # seen twice"),
    "size line": lines("{} {}", "4 4 4\n"),
    "count line": lines("{} {}", "4\n"),
    "time first": lines("{t}\t{}\t{}"),
    "time first with classes": lines("{t} {} {} 3B 3A"),
    "time first by name": lines("{n},{},{},9", "time_step,user1_id,user2_id,distance_m\n"),
    "time first by comment": lines("{n},{},{},-80", "# timestamp,user_a,user_b,rssi\n"),
    "date first": lines("2020-03-0{n} 10:00:00 {} {}"),
    "time last": lines("{} {} 12892419{n}"),
    "pajek lists": "*Vertices 4\n*Arcslist\n*Edgeslist\n1 2 3\n3 2 4\n",
    "pajek arcs and edges": '% c\n*Network n\n*vertices 4\n1 "1" 0.1 0.2\n'
    "*Arcs\n1 2 1 c Red\n*Edges\n1 3\n2 3\n3 4\n",
    "pajek matrix": "*Vertices 4\n*Matrix\n" + PAW_MATRIX.replace(",", " "),
    "pajek project": lines("{} {}", "*Vertices 4\n*Edges\n") + "*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
    "labelled matrix": ",1,2,3,4\n1,0,1,1,0\n2,1,0,1,0\n3,1,1,0,1\n4,0,0,1,0\n",
    "matrix with a corner of 0": "0,1,2,3,4\n1,0,1,1,0\n2,1,0,1,0\n3,1,1,0,1\n4,0,0,1,0\n",
    "matrix with column labels": "1,2,3,4\n" + PAW_MATRIX,
    "matrix with shuffled columns": "id,4,3,2,1\n1,0,1,1,0\n2,0,1,0,1\n3,1,0,1,1\n4,0,1,0,0\n",
    "matrix with blanks": ";1;2;3;4\n1;;0,5;1;\n2;0,5;;1;\n3;1;1;;1\n4;;;1;\n",
    "matrix from r": '"","X1","X2","X3","X4"\n"1",0,1,1,0\n"2",1,0,1,0\n"3",1,1,0,1\n"4",0,0,1,0\n',
}


@pytest.mark.parametrize("name", PAWS)
def test_the_same_graph_however_it_is_written(write, name):
    assert edges_of(read_graph(write(PAWS[name]))) == pairs(PAW)


NAMED = [("José", "Zoë Ann"), ("José", "Müller, J"), ("Zoë Ann", "Müller, J"), ("Müller, J", "O'Hara")]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t ")
def test_encodings_line_ends_and_separators(write, end, encoding, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end).writerows([("Source", "Target"), *NAMED])
    assert edges_of(read_graph(write(text.getvalue().encode(encoding)))) == pairs(NAMED)


def test_one_label_in_two_encodings_or_normal_forms_is_one_node(write):
    mixed = "José,a\n".encode() + "José,b\n".encode("cp1252") + "Jose\u0301,c\n".encode()
    assert sorted(read_graph(write(mixed)).degrees) == [1, 1, 1, 3]


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:bz2") as archive:
        for name in ("paw/README.paw", "paw/meta.paw", "paw/out.paw"):
            entry = tarfile.TarInfo(name)
            entry.size = len(data) * name.endswith("out.paw")
            archive.addfile(entry, io.BytesIO(data))
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, tarred, lambda data: zipped(readme="x", edges=data)]


@pytest.mark.parametrize("pack", PACKERS)
def test_packing_is_found_by_content(write, pack):
    packed = pack(PAWS["konect"].encode())
    assert edges_of(read_graph(write(packed))) == pairs(PAW)
    with pytest.raises(InputError, match="cut off"):
        read_graph(write(packed[: len(packed) // 2]))


@pytest.mark.parametrize("pack", PACKERS)
def test_decompressed_size_is_limited(write, monkeypatch, pack):
    path = write(pack(b"1 2\n" * 50_000))
    monkeypatch.setattr(packing, "_KEPT", 1000)
    assert len(read_edges(path).sources) == 50_000
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="too large"):
        read_graph(path)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Collected in spring"])
    for title, rows in {"edges": NAMED, "more": PAW}.items():
        sheet = book.create_sheet(title)
        for row in [["Ward A"], [], ["Source", "Target"], *rows]:
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    assert edges_of(read_graph(tmp_path / "edges.xlsx")) == pairs(NAMED)
    with pytest.raises(InputError, match="--read sheet=NAME"):
        read_graph(tmp_path / "more.xlsx")
    assert edges_of(read_graph(tmp_path / "more.xlsx", sheet="more")) == pairs(PAW)


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "edgelist": nx.write_edgelist,
    "weighted": nx.write_weighted_edgelist,
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_files_that_networkx_writes(tmp_path, writer, kind):
    graph = kind(nx.les_miserables_graph())
    WRITERS[writer](graph, path := tmp_path / "graph")
    edges = read_edges(path)
    found = [
        (edges.labels[i], edges.labels[j], w)
        for i, j, w in zip(edges.sources, edges.targets, edges.weights, strict=True)
    ]
    assert sorted(found) == sorted(graph.edges(data="weight"))
    assert edges.directed == (None if writer in ("edgelist", "weighted") else graph.is_directed())


@pytest.mark.parametrize(
    "save",
    [
        lambda stream, matrix: scipy.io.mmwrite(stream, matrix, symmetry="symmetric"),
        lambda stream, matrix: scipy.io.mmwrite(stream, matrix, symmetry="general"),
        lambda stream, matrix: scipy.io.mmwrite(stream, matrix.toarray(), symmetry="symmetric"),
        lambda stream, matrix: np.savetxt(stream, matrix.toarray()),
        lambda stream, matrix: np.save(stream, matrix.toarray()),
    ],
)
def test_matrices_that_scipy_and_numpy_write(write, save):
    matrix = nx.to_scipy_sparse_array(nx.karate_club_graph(), dtype=float)
    save(stream := io.BytesIO(), matrix)
    graph = read_graph(write(stream.getvalue()))
    assert np.array_equal(graph.adjacency.toarray(), matrix.toarray() > 0)
    assert graph.notes == ("ignored weights",)


def test_lists_of_neighbours(tmp_path, write):
    nx.write_adjlist(nx.karate_club_graph(), tmp_path / "karate")
    assert edges_of(read_graph(tmp_path / "karate")) == pairs(nx.karate_club_graph().edges)
    assert edges_of(read_graph(write("1 2 3\n2 3\n3 4\n4\n"), format="adjlist")) == pairs(PAW)


def test_gml_with_repeats_loops_and_an_isolated_node(write):
    nodes = "".join(f'node [ id {i} label "same" source "x" graphics [ id 9 ] ]\n' for i in range(1, 6))
    edges = lines("edge [ source {} target {} ]", edges=[*PAW, (2, 1), (1, 2), (4, 4)])
    graph = read_graph(write(f'Creator "a [b]"\ngraph\n[\ndirected 1\n{nodes}{edges}]\n'))
    assert graph.degrees.tolist() == [2, 2, 3, 1]
    assert graph.notes == (
        "dropped 1 loop; merged 2 repeated or reversed edges; left out 1 isolated node; ignored direction",
    )


def test_contact_list_has_one_note(write):
    (note,) = read_graph(write(lines("{t} {} {}", edges=PAW * 2))).notes
    assert re.search("took columns 2 and 3.*merged 4 repeated.*ignored times", note)


def test_matrix_market_banner_with_one_percent_sign(write):
    graph = read_graph(write("%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"))
    assert edges_of(graph) == pairs([(1, 2), (2, 3)])


def test_the_sides_of_a_bipartite_konect_file_are_different_nodes(write):
    graph = read_graph(write("% bip unweighted\n1 1\n1 2\n2 1\n"))
    assert sorted(graph.degrees) == [1, 1, 2, 2]


def test_weights_are_noted_and_kept_for_those_who_ask(write):
    path = write("1 2 3\n")
    assert read_graph(path).notes == ("ignored weights",)
    assert read_graph(path, weighted=True).contacts.toarray().tolist() == [[0, 3], [3, 0]]


def test_a_long_sorted_list_is_not_taken_for_one_with_the_time_first(write):
    rows = np.random.default_rng(1).integers(1, 20_000, (50_000, 3))
    rows = rows[np.argsort(rows[:, 0])].tolist()
    with pytest.raises(InputError, match="columns=1,2 or --read columns=2,3"):
        read_graph(write("".join(f"{u} {v} {w}\n" for u, v, w in rows)))
    edges = read_edges(write("".join(f"{u} {v} {w % 50 + 1}\n" for u, v, w in rows)))
    assert edges.labels[edges.sources].tolist() == [u for u, _, _ in rows]


@pytest.mark.parametrize(
    ("graph", "r", "connectivity", "branching", "adjacency"),
    [
        (nx.petersen_graph(), None, 3, 2, 3),
        (nx.star_graph(4), -1, 2, 0, 2),
        (nx.complete_bipartite_graph(2, 3), -1, math.sqrt(6), math.sqrt(2), math.sqrt(6)),
        (nx.path_graph(2), None, 1, 0, 1),
    ],
)
@pytest.mark.parametrize("template", ["{} {}", "n{1},n{0}"])
def test_small_graphs_through_the_command(cli, write, template, graph, r, connectivity, branching, adjacency):
    report = cli("check", "--graph", write(lines(template, edges=graph.edges)), "--json").json
    (row,) = report["scan"]
    assert row["assortativity"] == pytest.approx(r)
    found = row["connectivity"]["value"], row["branching"]["value"], report["graph"]["adjacency"]["value"]
    assert found == pytest.approx((connectivity, branching, adjacency), abs=1e-9)


def test_named_graphs():
    assert all(read_graph(name).edges for name in NAMES)
    assert edges_of(read_graph("Les Miserables")) == edges_of(Graph(nx.les_miserables_graph()))
    with pytest.raises(InputError, match="did you mean 'karate'"):
        read_graph("karte")


@pytest.mark.parametrize(
    ("text", "setting", "expected"),
    [
        ("Ann,Bob\nCy,Di\nDi,Ed\n", "header=no", [("Ann", "Bob"), ("Cy", "Di"), ("Di", "Ed")]),
        ("Host,Guest\nCy,Di\nDi,Ed\n", "header=yes", [("Cy", "Di"), ("Di", "Ed")]),
        (lines("{} {}", "4 4\n"), "header=yes", PAW),
        ("1 1 2\n1 2 3\n2 3 1\n3 3 4\n", "columns=2,3", PAW),
        (lines("p{} knows p{}"), "columns=1,3", [(f"p{u}", f"p{v}") for u, v in PAW]),
        ("1 2 1\n1 3 0\n2 3 1\n", "columns=1,2,3", [(1, 2), (2, 3)]),
        ("0 2 0\n1 0 3\n0 0 0\n", "format=adjacency", [(0, 1), (1, 2)]),
        ("1 2 3\n2 3\n3 4\n", "format=adjlist", PAW),
        ("a,#b\n#b,c\nc,a\n", "comments=no", [("a", "#b"), ("#b", "c"), ("c", "a")]),
        ("a,b,x;y\nb,c,x;z\n", "separator=comma", [("a", "b"), ("b", "c")]),
    ],
)
def test_two_readings_are_refused_and_the_named_setting_decides(write, text, setting, expected):
    with pytest.raises(InputError, match=f"--read {setting}"):
        read_graph(write(text))
    assert edges_of(read_graph(write(text), **dict([setting.split("=")]))) == pairs(expected)


MARKET = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# only a comment\n", "no data"),
        ("source,target\n", "no edges"),
        ("1 1\n2 2\n", "no edge between"),
        ("1 2\n2 3\n3", "line 3: .*cut off"),
        ("# Nodes: 90 Edges: 99\n1 2\n2 3", "line 3: .*cut off"),
        ("1 2 0.5\n2 3 0.5\n3 4", "line 3: .*cut off"),
        ("source target\n1 2 5\n2 3 1\n3 1 2\n", "header lacks a name"),
        ("1,2\nNaN,3\n3,4\n", "line 2: 'NaN'"),
        ("1,2\n#N/A,3\n3,4\n", "line 2: '#N/A'"),
        ("1,2\n,3\n3,4\n", "line 2: one end"),
        (lines("{},{}", "from,to\n") * 2, "line 6: .*repeats the header"),
        ("Jean Valjean Javert\nJavert Cosette\nCosette Marius\n", "line 1: .*quote labels"),
        ("(1, 2)\n(2, 3)\n(3, 1)\n", "brackets"),
        ('a,"b\nb,c\n', "line 1: a quote"),
        ("k,count\n1,60\n2,20\n", "table of degrees"),
        (PAW_MATRIX[:-8], "square.*cut off"),
        (PAW_MATRIX[:-4], "line 4: .*cut off"),
        (PAW_MATRIX.replace("1,1,0,1", "1,1,0,-1"), "line 3: .*negative"),
        (",a,b,c\nx,0,1,1\ny,1,0,1\nz,1,1,0\n", "different labels"),
        (MARKET + "3 3 3\n1 2\n2 3\n", "3 entries but there are 2"),
        (MARKET + "3 3 2\n1 2\n2 4\n", "line 4: .*1 to 3"),
        (MARKET + "3 4 1\n1 2\n", "line 2: .*square"),
        (MARKET + "9999999999 9999999999 1\n1 2\n", "number of nodes"),
        ("*Vertices 3\n*Edges\n1 4\n", "line 3: .*1 to 3"),
        ("*Vertices 9999999999\n*Edges\n1 2\n", "line 1: .*number of vertices"),
        ("graph [\nnode [ id 1 ]\nnode [ id 2 ]\nedge [ source 1 target 2 ]\n", "line 4: .*cut off"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "'2', which is not declared"),
        ('<graphml><graph>\n<edge source="a" target="b"/>', "line 2: .*cut off"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>', "entities"),
        ("<!DOCTYPE html><html>404 Not Found</html>", "web page"),
        ("digraph g {\na -> b\n", "cut off"),
        ("version https://git-lfs.example/spec/v1\noid sha256:00\n", "LFS"),
        (bytes(range(256)), "not text"),
        (zipped(first="1 2", second="2 3"), "--read member=NAME"),
    ],
    ids=lambda value: repr(value)[:30] if isinstance(value, str) else "bytes",
)
def test_bad_files_are_refused_with_file_line_and_cause(write, content, cause):
    with pytest.raises(InputError, match=rf"data\.txt.*({cause})") as caught:
        read_graph(write(content))
    assert str(caught.value).isprintable()


def test_a_missing_file_suggests_its_neighbour(write):
    with pytest.raises(InputError, match=r"did you mean '.*edges\.csv'"):
        read_graph(write("1 2", "edges.csv").with_name("edge.csv"))


@pytest.mark.parametrize(
    "template",
    [
        "{} {}",
        "{},{},0.{}5",
        "n{}\tn{} x\t{}",
        '"a {}","a {}",{}',
        "{} {} {{}}",
        "{};{};{},5",
        "{}0000000000000 {}",
    ],
)
def test_long_files_give_what_their_rows_do(write, monkeypatch, template):
    rows = np.random.default_rng(1).integers(1, 300, (2000, 3)).tolist()
    texts = [template.format(*row) for row in rows]
    texts[900:900] = ["", "# a pause"]
    path = write("\n".join(texts))
    by_rows = read_edges(path)
    monkeypatch.setattr(table, "_SAMPLE_CELLS", 600)
    monkeypatch.setattr(scanning, "BLOCK", 1000)
    by_blocks = read_edges(path)
    assert len(by_blocks.sources) == len(rows)
    assert np.array_equal(by_rows.weights, by_blocks.weights)
    for end in ("sources", "targets"):
        first, second = ([edges.labels[i] for i in getattr(edges, end)] for edges in (by_rows, by_blocks))
        assert first == second
    with pytest.raises(InputError, match="line 1501: "):
        read_edges(write("\n".join([*texts[:1500], "7", *texts[1500:]])))
