import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from subdivkit import RefineError
from subdivkit.addon.command_line.point_files import read_point_file, read_points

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


@pytest.fixture
def whole(tmp_path):
    def whole(text, *arguments):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return read_point_file(tmp_path / "points.csv", *arguments)

    return whole


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("FID,POINT_X,POINT_Y,POINT_Z", "{n},{0},{1},{2}"),
        ("Time,PosX,PosY,PosZ,VelX,VelY,VelZ", "0.{n},{0},{1},{2},1,1,1"),
        ("Temp,Normals:0,Normals:1,Normals:2,Points:0,Points:1,Points:2", "9,0,0,1,{0},{1},{2}"),
        ("t,position[0],position[1],position[2]", "9,{0},{1},{2}"),
        ("nx,ny,nz,X_COORD,Y_COORD,Z_COORD", "0,0,1,{0},{1},{2}"),
        ("Nr;Hochwert;Rechtswert;Höhe", "{n};{1};{0};{2}"),
        ("P,N,E,Z,D", "{n},{1},{0},{2},7"),
        ("Id,Grid Northing,Grid Easting,Antenna height,Ortho. Height", "{n},{1},{0},2,{2}"),
        ("Latitude,Longitude,Easting,Northing,Elevation", "52.1,4.3,{0},{1},{2}"),
        ("(note),y,x,z", "4,{1},{0},{2}"),
        ("id,x,y,z\n-,m,m,m", "{n},{0},{1},{2}"),
        ("x,y,z,2020,2021", "{0},{1},{2},1,1"),
        ("//X Y Z Intensity", "{0} {1} {2} 0.5"),
        ("#,Y,X,Z", "{n},{1},{0},{2}"),
        ("# y x z", "{1},{0},{2}"),
        ("V1,V2,V3", "{0},{1},{2}"),
        (",0,1,2", "{n},{0:f},{1:f},{2:f}"),
        ('"","V1","V2","V3"', '"{n}",{0},{1},{2}'),
        ("WKT,id,area", '"POINT Z ({0} {1} {2})",{n},4.5'),
        ("id,geometry", "{n},POINT ({0} {1} {2})"),
        ("3", "{0} {1} {2} -1200 255 0 0"),
    ],
)
def test_the_headers_of_gis_programs_instruments_and_scripts(whole, head, form):
    rows = (form.format(*point, n=n) for n, point in enumerate(POINTS))
    file = whole("\n".join([head, *rows]))
    assert (file.points.tolist(), file.warnings) == (POINTS, [])


def test_a_header_with_a_description_of_several_words(read):
    assert read("Y X Z Note\n" + each_row("{1} {0} {2} old fence post\n")) == POINTS


@pytest.mark.parametrize("columns", [None, ["x", "y", "z"], ["2", "3", "4"]])
def test_a_first_row_that_lacks_a_value_is_a_point(read, columns):
    text = each_row("P{n},{},{},{},0.1,peg\n").replace("0.1", "", 1)
    assert read("name,x,y,z,sigma,note\n" + text, columns) == POINTS
    assert read(text, ["2", "3", "4"]) == read(text) == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y,z\nA,,,\n" + each_row("P,{},{},{}\n"), "line 2: column 2 is empty"),
        ("x,y,z\nlost,lost,lost\n" + PLAIN, "line 2: column 1 is 'lost'"),
        ("V1,V2,V3\nlost,lost,5\n" + PLAIN, "line 2: column 1 is 'lost'"),
        ("time,left,up\n" + PLAIN, "does not name x and y.*--columns 1,2,3"),
        ("x,y,speed,heat\n" + each_row("{},{},{},4\n"), "z may be 'speed' or 'heat'"),
        ("x,y,x,y\n" + each_row("{},{},{},4\n"), "x may be"),
        ("1,0.5,0.25\n2,1.5,0.75\n3,2.5,0.25\n", "may number the points.*--columns 2,3"),
        ("CP1,4,4,4\n" + each_row("{n},{},{},{}\n"), "may number the points.*--columns 2,3,4"),
        ("x y z\n" + each_row("{n} {} {} {}\n"), "the header is a name short"),
        ("ncols 2\nnrows 2\ncellsize 1\n1 2 3\n", "starts as a raster"),
    ],
)
def test_a_doubt_that_stops_the_reading(read, text, message):
    with pytest.raises(RefineError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("latitude,longitude,height\n" + each_row("{1},{0},{2}\n"), POINTS, "are degrees"),
        ("X,Y,Z\n4.3,52.1,5\n4.31,52.1,60\n", [[4.3, 52.1, 5], [4.31, 52.1, 60]], "to be degrees"),
        (each_row("P,{},{},{}\n") + "Total,8.75,11.5,39\n", POINTS, "Line 4 (Total) was left out"),
        ("x,y,z\n" + PLAIN + "Average:,1,1\n", POINTS, "Line 5 (Average) was left out"),
        ("1,5\n2,4\n2,3\n5,12\n", [[1, 5], [2, 4], [2, 3], [5, 12]], "Line 4 is the sum"),
        ("0,1,2\n" + each_row("{},{},{}\n", "1.5,2.0,3.5 2.5,1.0,0.5"), None, "read as a header"),
        ("0,1\n0.5,0.8\n0.9,0.1\n", [[0, 1], [0.5, 0.8], [0.9, 0.1]], "read as a point"),
        ("0,0,0\n1,5,1\n2,0,3\n", [[0, 0, 0], [1, 5, 1], [2, 0, 3]], "may number the points"),
        (each_row("0.{n},{},{},{}\n"), None, "there are 4 without names"),
        ("0.0 5.5 1.5\n1.0 4.5 2.5\n2.0 6.5 1.5\n", None, "may number the points"),
        ("X,Y,Z,Elevation\n" + each_row("{},{},0,{}\n"), None, "'Z' is 0 throughout"),
        ("10\n" + SPACES, POINTS, "announces 10 points, but has 3"),
        ("x,y,value\n" + PLAIN, POINTS, "'value' was read as z"),
        ("x,y,depth\n" + PLAIN, POINTS, "deeper is higher"),
        ("Origin,100,200\nx,y,z\n" + PLAIN, POINTS, "Line 1 has numbers"),
        ("oops 0.5\n1.5 2\n3 4.5\n", [[1.5, 2], [3, 4.5]], "Line 1 has numbers"),
        ("Point Name Northing Easting Height\n" + each_row("P {} {} {}\n"), POINTS, "y before x"),
        (PLAIN + "1,1,-9999\n", [*POINTS, [1, 1, -9999]], "line 4 may stand for no data"),
        ("x,y,z,note,sigma\n" + each_row("{},{},{},peg,\n") + "1,1,1,,3", None, "'note', 'sigma'"),
        ("x,y,z,time\n" + each_row("{},{},{},170000000{n}\n"), POINTS, "'time' is rounded"),
    ],
)
def test_a_doubt_that_is_named(whole, text, expected, warning):
    file = whole(text)
    assert expected is None or file.points.tolist() == expected
    assert warning in file.warnings[0]


@pytest.mark.parametrize("title", ["NACA 0012", "NACA 64 210", "CLARK Y", "E387 (9.1%)"])
@pytest.mark.parametrize(
    "rows",
    [
        "1.0 0.001\n0.5 0.06\n0.0 0.0\n0.5 -0.05\n1.0 -0.001\n",
        " 3.  3.\n\n0.0 0.0\n0.5 0.06\n1.0 0.001\n\n0.0 0.0\n0.5 -.05\n1.0 -0.001\n",
    ],
    ids=["Selig", "Lednicer"],
)
def test_airfoils(whole, title, rows):
    file = whole(f"{title}\n{rows}")
    assert file.points.tolist() == [[1, 0.001], [0.5, 0.06], [0, 0], [0.5, -0.05], [1, -0.001]]
    assert file.warnings == file.breaks == []


@pytest.mark.parametrize(
    ("text", "breaks"),
    [
        (f"{PLAIN}\n{PLAIN}\n", [3]),
        (f"{GERMAN};;\n{GERMAN}", [3]),
        (f"{PLAIN}\n{PLAIN}".replace("\n", "\r\r\n"), [3]),
        (f"3\n{SPACES}3\n{SPACES}", [3]),
        (f"x,y,z\n{PLAIN}x,y,z\n{PLAIN}", [3]),
        (f"{PLAIN}# more\n{PLAIN}", []),
        ((PLAIN * 2).replace("\n", "\n\n"), []),
    ],
)
def test_blocks(whole, text, breaks):
    file = whole(text)
    assert (file.points.tolist(), file.breaks) == (POINTS * 2, breaks)


def test_a_raster_gives_the_centres_of_its_cells(read):
    head = "ncols 2\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -9999\n"
    assert read(head + "1 2.5\n-9999 4\n") == [[105, 215, 1], [115, 215, 2.5], [115, 205, 4]]


@pytest.mark.parametrize(
    ("head", "tail"),
    [
        ("x y z r g b", "255 51 0"),
        ("x y z Blue Green Red", "0 13107 65535"),
        ("x y z Rf Gf Bf", "1 0.2 0"),
        ("", "255 51 0"),
        ("", "12 255 51 0"),
        ("", "255 51 0 0 0.6 0.8"),
    ],
)
def test_colours(whole, head, tail):
    file = whole(f"{head}\n" + each_row(f"{{}} {{}} {{}} {tail}\n"))
    assert file.columns["Color"].tolist() == [[1, 0.2, 0]] * 3
    assert len(file.columns) == len(tail.split()) - 2


@given(
    order=st.permutations(range(6)),
    gaps=st.lists(st.booleans(), min_size=3, max_size=3),
    separator=st.sampled_from(",;\t|"),
)
def test_named_columns_in_any_order_and_with_gaps_beside_them(read, order, gaps, separator):
    table = [["x", "y", "z", "id", "sigma", "note"]]
    for n, (point, gap) in enumerate(zip(POINTS, gaps, strict=True)):
        table.append([*point, n, *(["", ""] if gap else [0.1, "peg"])])
    assert read("\n".join(separator.join(str(row[i]) for i in order) for row in table)) == POINTS
