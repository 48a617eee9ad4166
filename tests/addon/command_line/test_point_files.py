import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from subdivkit import RefineError
from subdivkit.addon.command_line.point_files import read_points

POINTS = [[1.5, -2.0, 30.0], [0.25, 5.0, -0.006], [7.0, 8.5, 9.0]]
PLAIN = "1.5,-2,30\n0.25,5,-6e-3\n7,8.5,9\n"
SPACES = PLAIN.replace(",", " ")
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def each_row(form, text=PLAIN):
    return "".join(form.format(*row.split(","), n=n) for n, row in enumerate(text.split(), 1))


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return read_points(tmp_path / "points.csv", columns).tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        SPACES,
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", "\t\t"),
        PLAIN.replace("\n", "\r\n\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("-2", "\N{MINUS SIGN}2"),
        "x,y,z\n" + PLAIN,
        "sep=;\nSurvey of 2024;;\n;;\nX;Y;Z\n" + GERMAN + ";;\n",
        "# 3 points, 1 2 3\n3\n" + SPACES,
        "Hill 12, north side\n" + SPACES,
        each_row('"{}","{}","{}"\n'),
        each_row('"{}","{}","{}"\n').replace(".", ","),
        each_row("   {}   {}\t{}  \n"),
        each_row(",{},{},{},\n"),
        each_row("{} {} {} 255 128 0\n"),
        each_row("P{n},{},{},{},fence post\n"),
        "id,z,y,x\n" + each_row("{n},{2},{1},{0}\n"),
        ",x,y,z\n" + each_row("{n},{},{},{}\n"),
        "n,x,y,z\n" + each_row("{n},{},{},{}\n"),
        "No;Northing (m);Easting (m);Elevation (m)\n" + each_row("{n};{1};{0};{2}\n"),
        "# z y x\n" + each_row("{2} {1} {0}\n"),
        "Both y and x are in metres\n" + SPACES,
        each_row("{},{},{},2024-05-01 10:30\n"),
        "x [m] y [m] depth [m]\n" + SPACES,
    ],
)
def test_every_spelling_gives_the_same_points(read, text):
    assert read(text) == POINTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_points(read, encoding):
    assert read("Höhenpunkte\r\n" + GERMAN, encoding=encoding) == POINTS
    assert read(PLAIN, encoding=encoding) == POINTS


@given(
    points=st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 3), min_size=1, max_size=6),
    separator=st.sampled_from(["\t", ";", " "]),
    mark=st.sampled_from(".,"),
)
def test_values_keep_full_precision(read, points, separator, mark):
    text = "\n".join(separator.join(map(repr, point)) for point in points).replace(".", mark)
    assert np.array_equal(read(text), points)


@pytest.mark.parametrize(
    "row",
    [
        '"1,200.5","2,000,000",3',
        "1.200,5;2.000.000;3",
        "1 200,5\t2 000 000\t3",
        "1\N{NO-BREAK SPACE}200,5;2\N{NO-BREAK SPACE}000\N{NO-BREAK SPACE}000;3",
        "1'200.5;2'000'000;3",
    ],
)
def test_thousands_separators(read, row):
    assert read(row) == [[1200.5, 2e6, 3]]


def test_two_columns_and_chosen_columns(read):
    assert read("0,0\n1,0\n1,2\n") == [[0, 0], [1, 0], [1, 2]]
    numbered = each_row("{n},{},{},{}\n")
    assert read(numbered, ["2", "3", "4"]) == POINTS
    assert read("no,a,b,c\n" + numbered, ["A", "b", "4"]) == POINTS
    with pytest.raises(RefineError, match="no column 'd'"):
        read("no,a,b,c\n" + numbered, ["a", "b", "d"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no points"),
        ("x,y,z\n", "has no points"),
        ("1;oops;3\n" + GERMAN, "line 1: column 2 is 'oops'"),
        ("nan;nan;nan\n" + GERMAN, "line 1: column 1 is 'nan'"),
        (GERMAN + "1;;3\n", "line 4: column 2 is empty"),
        (GERMAN + "1;2;1e999\n", "line 4: column 3 is '1e999'"),
        (GERMAN + "#DIV/0!;2;3\n", "line 4: column 1 is '#DIV/0!'"),
        ("#N/A,2,3\n" + PLAIN, "line 1: column 1 is '#N/A'"),
        (GERMAN + "1.234;2;3\n", "has both 8,5 in line 3 and 1.234 in line 4"),
        (PLAIN + "1,2\n", "line 4 has 2 numbers"),
        (PLAIN + "1,5,2,3\n", "line 4 has 4 numbers"),
        ("x,y,z\n1,5,2,5,3,5\n1,5,4,5,6,5\n", "may be decimal commas"),
        (each_row("{n},{},{},{}\n"), "may number the points"),
    ],
)
def test_bad_and_ambiguous_files_are_refused_by_line(read, text, message):
    with pytest.raises(RefineError, match=f"points.csv.*{message}"):
        read(text)
