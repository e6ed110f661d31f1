import io
import math

import numpy as np
import openpyxl
import pytest

from epitheory import Ensemble, InputError, limits, read_degrees, read_kernel

COUNTS = {1: 60, 2: 20, 3: 10, 5: 6, 10: 4}
SEQUENCE = [k for k, count in COUNTS.items() for _ in range(count)]
ROWS = [[0.5, 0.5], [0.25, 0.75]]


def table(template, header=""):
    rows = (template.format(k=k, n=n, p=n / 100, comma=f"0,{n:02}") for k, n in COUNTS.items())
    return header + "\n".join(rows) + "\n"


def npy(array):
    np.save(stream := io.BytesIO(), np.array(array))
    return stream.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


DEGREES = {
    "counts": table("{k},{n}", "k,count\n"),
    "shares": table("{k},{p}", "k,p\n"),
    "no header": table("{k} {n}"),
    "shares without a header": table("{k}\t{p}"),
    "header in a comment": table("{p} {k}", "# P(k) k\n"),
    "case, spaces and order": table("{n} , {k}", " Number of nodes , DEGREE \n"),
    "title, blank rows and a total": table("{k},{n}\n,", "Survey 2019,\n\nk,count\n") + "Total,100\n",
    "decimal commas": table("{k};{comma}", "k;P(k)\n").encode("utf-16"),
    "quoted decimal commas": table('{k},"{comma}"', "k,p\n"),
    "percentages": table("{k},{n}%", "k,share\n"),
    "percent column": table("{k},{n}", "k,Share (%)\n"),
    "more columns": table("{k},{p},{n},ok", "k,p,count,remark\n"),
    "r table": table('"{k}","{k}",{n}', '"","Var1","Freq"\n'),
    "pandas value_counts": table("{k},{n}", ",count\n"),
    "unsorted": "k,count\n10,4\n1,60\n5,6\n2,20\n3,10",
    "sideways": "k,1,2,3,5,10\ncount,60,20,10,6,4\n",
    "sequence": "\n".join(map(str, SEQUENCE)),
    "sequence in one row": ",".join(map(str, SEQUENCE)),
    "python list": str(SEQUENCE),
    "nodes": "node,degree\n" + "".join(f"{i},{k}\n" for i, k in enumerate(SEQUENCE)),
    "named nodes": "".join(f"n{i} {k}\n" for i, k in enumerate(SEQUENCE)),
    "npy": npy(SEQUENCE),
    "xlsx": xlsx([["Survey"], [], [None, "k", "count"], *([None, *row] for row in COUNTS.items())]),
}


@pytest.mark.parametrize("name", DEGREES)
def test_the_same_degrees_however_they_are_written(write, name):
    degrees = read_degrees(write(DEGREES[name]))
    assert degrees.k.tolist() == list(COUNTS)
    assert degrees.p == pytest.approx([0.6, 0.2, 0.1, 0.06, 0.04])


def test_counts_are_not_taken_for_degrees(write):
    degrees = read_degrees(write(DEGREES["counts"]))
    assert (degrees.counts.sum(), degrees.p @ degrees.k, degrees.p @ degrees.k**2) == pytest.approx(
        (100, 2, 7.8)
    )


def test_rounded_shares_are_accepted_with_a_note(write):
    degrees = read_degrees(write("k,p\n1,0.333\n2,0.333\n3,0.333\n"))
    assert degrees.p == pytest.approx([1 / 3] * 3)
    assert "rounding" in degrees.notes[0]


@pytest.mark.parametrize(
    ("text", "setting", "expected"),
    [
        ("1 2\n2 1\n3 1\n", "format=sequence", {1: 2, 2: 1}),
        ("1 2\n2 1\n3 1\n", "format=table", {1: 2, 2: 1, 3: 1}),
        ("60 1\n20 2\n30 3\n", "columns=2,1", {1: 60, 2: 20, 3: 30}),
        ("k;count\n1;6.000\n2;20\n", "decimal=comma", {1: 6000, 2: 20}),
        ('k,count\n1,"6,000"\n2,"1,500"\n', "decimal=point", {1: 6000, 2: 1500}),
        ("k,count\n1,6.000\n2,20\n", "decimal=point", {1: 6, 2: 20}),
    ],
)
def test_degrees_that_read_two_ways(write, text, setting, expected):
    with pytest.raises(InputError, match=f"--read {setting}"):
        read_degrees(write(text))
    degrees = read_degrees(write(text), **dict([setting.split("=")]))
    assert dict(zip(degrees.k, degrees.counts, strict=True)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("k,count\n", "no degrees"),
        ("k,count\n1,5\n-2,4\n", "line 3: .*negative"),
        ("k,count\n1,5\n2.5,4\n", "line 3: .*not a whole"),
        ("k,count\n1,5\n2,NaN\n", "line 3: .*not a finite"),
        ("k,count\n#DIV/0!,5\n2,4\n", "line 2: .*not a finite"),
        ("k,count\n1,5\n1,4\n", "line 3: .*twice"),
        ("k,count\n1,5\n2,4\n3", "line 4: .*cut off"),
        ("k,count\n1,\n2,\n", "line 2: expected 2"),
        ("k,p\n1,0,6\n2,0,4\n", "line 2: .*quotes"),
        ("k,p\n1,0.5\n2,0.3\n", "sum to 0.8"),
        ("k,p\n1,1.5\n2,-0.5\n", "line 3: .*negative"),
        ("k,ccdf\n1,1\n2,0.4\n", "no column is named count"),
        ("count\n60\n20\n", "no column is named k"),
        ("source,target\n1,2\n", "--graph"),
        ("3\n2\n1e99\n", "above"),
        (npy([1, 2, 3])[:-4], "cut off"),
        (npy([{}, {}]), "real numbers"),
        (xlsx([["k", "count"], [1, "=2+3"]]), "row 2 has a formula"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_bad_degrees(write, content, cause):
    with pytest.raises(InputError, match=rf"data\.txt.*({cause})"):
        read_degrees(write(content))


KERNELS = {
    "bare": "0.5,0.5\n0.25,0.75\n",
    "fractions": "1/2 1/2\n1/4 3/4\n",
    "labelled": "k\\k',1,3\n1,0.5,0.5\n3,0.25,0.75\n",
    "labelled in another order": ",1,3\n3,0.25,0.75\n1,0.5,0.5\n",
    "labels on top": "3,1\n0.75,0.25\n0.5,0.5\n",
    "labels on the left": "3 0.75 0.25\n1 0.5 0.5\n",
    "corner of 0": "0 1 3\n1 0.5 0.5\n3 0.25 0.75\n",
    "worded labels": "Mixing matrix\n\n;k'=1;k'=3\nk=1;0,5;0,5\nk=3;0,25;0,75\n",
    "pandas without labels": ",0,1\n0,0.5,0.5\n1,0.25,0.75\n",
    "r without labels": '"","V1","V2"\n"1",0.5,0.5\n"2",0.25,0.75\n',
    "r write.table": '"1" "3"\n"1" 0.5 0.5\n"3" 0.25 0.75\n',
    "long": "k,kp,value\n1,1,0.5\n1,3,0.5\n3,1,0.25\n3,3,0.75\n",
    "long in another order": "P(k′|k),k′,K\n0.25,1,3\n0.5,3,1\n0.75,3,3\n0.5,1,1\n",
    "long without a header": "1 1 0.5\n1 3 0.5\n3 1 0.25\n3 3 0.75\n",
    "npy": npy(ROWS),
    "xlsx": xlsx([[None, 1, 3], [1, *ROWS[0]], [3, *ROWS[1]]]),
    "joint counts without labels": "30,30\n30,90\n",
}
JOINT = {
    "ends": "k,1,3\n1,30,30\n3,30,90\n",
    "shares": "k,1,3\n1,1/6,1/6\n3,1/6,1/2\n",
    "long ends": "k,kp,count\n1,1,30\n1,3,30\n3,1,30\n3,3,90\n",
    "each edge once": "k,kp,edges\n1,1,15\n1,3,30\n3,3,45\n",
    "each edge once, without a header": "1,1,15\n1,3,30\n3,3,45\n",
}
TWO_CLASSES = "k,p\n1,0.6\n3,0.4\n"


@pytest.mark.parametrize("content", [*KERNELS.values(), *JOINT.values()], ids=[*KERNELS, *JOINT])
def test_the_same_kernel_however_it_is_written(write, content):
    classes = Ensemble(read_degrees(write(TWO_CLASSES, "k.csv")), read_kernel(write(content))).at()
    assert classes.matrix == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize("name", JOINT)
def test_joint_counts_bring_their_degrees(write, name):
    assert read_kernel(write(JOINT[name])).degrees.p == pytest.approx([0.6, 0.4])


def test_counts_that_need_the_other_convention_name_it(write):
    path = write("k,1,3\n1,15,30\n3,30,45\n")
    with pytest.raises(InputError, match="--read values=edges"):
        read_kernel(path)
    assert read_kernel(path, values="edges").degrees.counts.tolist() == [60, 40]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("k,kp,count\n1,3,2\n", "2/3 of a node"),
        (",1,3\n1,0,2\n3,2,0\n", "2/3 of a node"),
        ("0.5,0.5\n0.25,nan\n", "line 2: .*not a finite"),
        ("0.5,0.5\n0.25", "line 2: .*cut off"),
        ("0.2,0.3,0.5\n0.2,0.3,0.5\n", "line 1: .*not a whole|square"),
        (",1,3\n1,0.5,0.5\n4,0.25,0.75\n", "degree 3 labels a row or a column"),
        (",low,high\nlow,0.5,0.5\nhigh,0.25,0.75\n", "line 2: the label 'low'"),
        ("k,kp,value\n1,1,0.5\n1,1,0.5\n", "line 3: .*twice"),
        (",1,3\n1,30,30\n3,31,90\n", "symmetric"),
        (npy([[0.5, np.nan], [1, 0]]), "row 1, column 2"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_bad_kernels(write, content, cause):
    with pytest.raises(InputError, match=rf"data\.txt.*({cause})"):
        read_kernel(write(content))


def test_matrix_size_is_limited(write, monkeypatch):
    monkeypatch.setattr(limits, "DENSE_CLASSES", 1)
    for name in ("bare", "long", "npy"):
        with pytest.raises(InputError, match="limit"):
            read_kernel(write(KERNELS[name]))


@pytest.fixture
def check(cli, write):
    def call(degrees, kernel, *flags):
        files = "--degrees", write(degrees, "degrees.csv"), "--kernel", write(kernel, "kernel.csv")
        return cli("check", *files, "--json", *flags)

    return call


def test_balance_is_not_symmetry(check):
    (row,) = check(TWO_CLASSES, KERNELS["bare"]).json["scan"]
    found = row["assortativity"], row["connectivity"]["value"], row["branching"]["value"]
    assert found == pytest.approx((1 / 4, (11 + math.sqrt(73)) / 8, 3 / 2))


def test_the_same_rows_fail_balance_on_other_degrees(check):
    outcome = check("k,p\n1,0.5\n3,0.5\n", KERNELS["bare"])
    (violation,) = outcome.json["violations"]
    assert (outcome.status, violation["rule"], violation["k"], violation["kp"]) == (
        1,
        "detailed_balance",
        1,
        3,
    )
    assert "0.25" in violation["message"]
    assert "0.375" in violation["message"]


def test_a_transposed_matrix_is_caught_and_the_flag_turns_it(check):
    outcome = check(TWO_CLASSES, "0.5,0.25\n0.5,0.75\n")
    assert outcome.status == 1
    assert "looks transposed" in outcome.out + outcome.err
    assert check(TWO_CLASSES, "0.5,0.25\n0.5,0.75\n", "--transpose").json["physical"]


def test_rounded_probabilities_are_accepted_with_a_note(check):
    outcome = check("k,count\n1,30\n3,20\n", "0.333,0.667\n0.333,0.667\n")
    assert outcome.json["physical"]
    assert "rounding" in outcome.err


def test_a_matrix_that_does_not_match_the_degrees(check):
    outcome = check(DEGREES["counts"], KERNELS["bare"])
    assert outcome.status == 2
    assert "kernel.csv: the kernel matrix has 2 rows, but there are 5 degrees" in outcome.err


def test_with_two_files_a_message_names_the_flag_for_one(check):
    degrees = "k;count\n1;6.000\n3;4.000\n"
    assert "--read degrees.decimal=comma" in check(degrees, KERNELS["bare"]).err
    assert check(degrees, KERNELS["bare"], "--read", "degrees.decimal=comma").json["physical"]


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("header", "KEY=VALUE"),
        ("heder=no", "did you mean 'header'"),
        ("path=x", "unknown setting"),
        ("header=maybe", "yes or no"),
        ("encoding=rot13", "unknown encoding"),
        ("columns=1,9", "columns 1 to 2"),
        ("graph.header=no", "none is given"),
    ],
)
def test_bad_read_flags(cli, write, flag, cause):
    outcome = cli("check", "--degrees", write(TWO_CLASSES), "--read", flag)
    assert outcome.status == 2
    assert cause in outcome.err
