"""Surveys from files: repeated rows with their columns, and lines."""

from pathlib import Path

import numpy as np
import pytest


def test_columns_follow_repeated_rows(report):
    x, y = np.random.default_rng(1).uniform(0, 1, (2, 30))
    rows = np.vstack([np.transpose([x, y, x + k, y + 10 * k]) for k in (0, 1)])
    np.savetxt("survey.csv", rows, "%.9g", ",", header="x,y,z,heat", comments="")
    [entry] = report("scattered_surface survey.csv -o fine.csv --preset terrain", code=1)["files"]
    assert "Set Repeats" in entry["error"]
    [entry] = report("scattered_surface survey.csv -o fine.csv --repeats mean")["files"]
    assert entry["objects"][0]["facts"]["repeats merged"] == "30"
    fine = np.genfromtxt("fine.csv", delimiter=",", names=True)
    assert fine["z"] == pytest.approx(fine["x"] + 0.5, abs=1e-4)
    assert fine["heat"] == pytest.approx(fine["y"] + 5, abs=1e-5)


def test_the_lines_of_an_obj_file_are_breaklines(report):
    banks = [f"v {x} {y} 2" for x, y in ((5, 1), (5, -1), (0, 5), (10, 5), (0, -5), (10, -5))]
    Path("ditch.obj").write_text("\n".join(["v 0 0 0", "v 10 0 0", *banks, "l 1 2", ""]))
    report("scattered_surface ditch.obj -o fine.obj --breaklines")
    lines = Path("fine.obj").read_text().splitlines()
    points = np.array([line.split()[1:] for line in lines if line[:2] == "v "], float)
    assert np.linalg.norm(points - [5, 0, 0], axis=1).min() == 0
