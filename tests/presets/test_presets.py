import csv
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import subdivkit as sk
from subdivkit import presets
from subdivkit.kernels.schemes.registry import METHODS

# A file of the first format. Every later release must read it to these values.
FIRST_FORMAT = """\
version,1
method,ten_point
label,Größe
description,"Soft, then sharp"
levels,3
tension,0.52
weights,-0.05,0.1,-2.5e-2
vertex_rule,qu_agarwal
weld,true
"""
FIRST_VALUES = {
    "levels": 3,
    "tolerance": 0.0,
    "tension": 0.52,
    "weights": (-0.05, 0.1, -0.025),
    "vertex_rule": "qu_agarwal",
    "weld": True,
    "use_creases": True,
}
FROM_A_GERMAN_SPREADSHEET = """\
sep=;
My presets;;;
Field;Value;;
Version;1;;
method;ten_point;;
label;Größe;;
description;Soft, then sharp;;
;;;
levels;3,00;;
"tension";"0,52";;
weights;-0,05;0,1;-2,5E-02
vertex_rule;QU_AGARWAL;;
weld;TRUE;;
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SUBDIVKIT_PRESETS", str(tmp_path))
    (tmp_path / "ten_point").mkdir()
    return tmp_path / "ten_point"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_ships_valid_and_different_presets(method):
    found, problems = presets.scan(method)
    assert not problems
    assert len(found) >= 2
    assert all(preset.description and presets.is_shipped(preset) for preset in found)
    assert len({repr(preset.values) for preset in found}) == len(found)
    assert all(isinstance(preset.scheme, METHODS[method].scheme) for preset in found)


@pytest.mark.parametrize(
    ("example", "w1", "w3"), [(1, -1 / 16, 0), (2, -1 / 20, -1 / 30), (3, -1 / 25, -1 / 50)]
)
def test_the_ten_point_papers_examples(example, w1, w3):
    scheme = sk.load_preset("ten_point", f"Paper: Example {example}").scheme
    assert scheme.weights == (w1, -2 * w1, w3)
    assert scheme.vertex_rule == "qu_agarwal"


def test_named_settings_give_the_schemes_of_those_names():
    assert sk.load_preset("ten_point", "butterfly").scheme == sk.TenPoint()
    assert sk.load_preset("corner_cut", "De Rham").scheme == sk.CornerCut(1 / 3, 1 - 1 / 3)
    assert sk.load_preset("trig_doo_sabin", "revolve_8").scheme.h == math.pi / 8


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "text",
    [FIRST_FORMAT, FROM_A_GERMAN_SPREADSHEET, FROM_A_GERMAN_SPREADSHEET.replace(";", "\t")],
    ids=["plain", "semicolons", "tabs"],
)
def test_a_file_reads_the_same_however_it_was_saved(folder, text, newline, encoding):
    (folder / "Mine.CSV").write_bytes(text.replace("\n", newline).encode(encoding))
    preset = sk.load_preset("ten_point", "mine")
    assert (preset.label, preset.description) == ("Größe", "Soft, then sharp")
    assert {name: preset.values[name] for name in FIRST_VALUES} == FIRST_VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version,1\ntension,7", "tension is 7"),
        ("version,1\ntension,0,5", "tension is '0,5'"),
        ("version,1\ntension,", "tension is None"),
        ("version,1\ntension,nan", "tension is 'nan'"),
        ("version,1\ntensoin,0.5", "no parameter 'tensoin'"),
        ("version,1\nlevels,2.5", "levels is 2.5"),
        ("version,1\nweld,maybe", "weld is 'maybe'"),
        ("version,1\nweights,0,0", "weights is"),
        ("version,1\nweld,true\nweld,false", "weld is given again in line 3"),
        ("version,1\nmethod,corner_cut", "method is 'corner_cut'"),
        ("version,1\nlabel,Größe", "label has letters in an unknown encoding"),
        ("version,2\nnew,1", "version is 2, from a later release"),
        ("tension,0.5", "version is missing"),
        ("", "version is missing"),
    ],
)
def test_a_broken_file_is_named_with_its_field_and_the_others_load(folder, text, message):
    (folder / "broken.csv").write_bytes(text.encode("cp1252"))
    (folder / "whole.csv").write_text(FIRST_FORMAT, encoding="utf-8")
    with pytest.raises(sk.RefineError, match=f"broken.csv: .*{message}"):
        sk.load_preset("ten_point", "broken")
    with pytest.warns(UserWarning, match=message):
        names = {preset.name for preset in sk.list_presets("ten_point")}
    assert {"butterfly", "whole"} <= names
    assert "broken" not in names


@given(
    tension=st.floats(0, 1),
    weights=st.none() | st.tuples(*[st.floats(-1, 1)] * 3),
    weld=st.booleans(),
    label=st.text('aZé9 ,;"#/.', max_size=12).map(lambda text: f"a{text}b"),
)
def test_a_saved_preset_loads_exactly(tension, weights, weld, label):
    values = {"tension": tension, "weights": weights, "weld": weld, "tolerance": 1e-5}
    saved = presets.save_preset("ten_point", label, values)
    assert sk.load_preset("ten_point", label) == saved
    assert values.items() <= saved.values.items()
    assert saved.path.parent == presets.user_folder() / "ten_point"


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_defaults_can_be_saved(method):
    values = {item.name: item.default for item in METHODS[method].all_parameters}
    presets.save_preset(method, "Mine", values)
    assert sk.load_preset(method, "mine").values == values


def test_saving_again_replaces_and_removing_removes(folder):
    presets.save_preset("ten_point", "Mine", {"tension": 0.51})
    presets.save_preset("ten_point", "mine", {"tension": 0.52})
    with pytest.raises(sk.RefineError, match="tension is 2"):
        presets.save_preset("ten_point", "mine", {"tension": 2})
    assert sk.load_preset("ten_point", folder / "mine.csv").scheme.tension == 0.52
    presets.remove_preset("ten_point", "Mine")
    assert list(folder.iterdir()) == []
    with pytest.raises(
        sk.RefineError, match="no preset 'Mine'. Choose from as_published, butterfly"
    ):
        sk.load_preset("ten_point", "Mine")


def test_labels_that_differ_only_in_signs_are_different_presets(folder):
    labels = ["Soft +", "Soft ++", "Soft", "Soft 2", "Butterfly +", "Soft ++"]
    for index, label in enumerate(labels):
        presets.save_preset("ten_point", label, {"levels": index})
    own = [item for item in sk.list_presets("ten_point") if not presets.is_shipped(item)]
    expected = {"Soft +": 0, "Soft ++": 5, "Soft": 2, "Soft 2": 3, "Butterfly +": 4}
    assert {item.label: item.values["levels"] for item in own} == expected
    for item in own:
        assert sk.load_preset("ten_point", item.label) == item
        assert sk.load_preset("ten_point", item.name) == item
    assert presets.is_shipped(sk.load_preset("ten_point", "butterfly"))
    presets.remove_preset("ten_point", "Soft ++")
    assert sk.load_preset("ten_point", "Soft +").values["levels"] == 0
    assert len(list(folder.iterdir())) == 4


@pytest.mark.parametrize("stem", ["SOFTÉ", "softe\N{COMBINING ACUTE ACCENT}"])
def test_no_new_file_is_one_that_a_disk_may_take_for_another(folder, stem):
    (folder / f"{stem}.CSV").write_text(FIRST_FORMAT, encoding="utf-8")
    assert presets.save_preset("ten_point", "Softé!", {}).path.name == "softé_2.csv"
    with pytest.raises(sk.RefineError, match="file name of another preset"):
        presets.save_preset("ten_point", stem, {})


def test_files_whose_names_differ_only_in_signs_are_all_listed(folder):
    for name in ("a +", "a ++"):
        (folder / f"{name}.csv").write_text("version,1")
    assert {item.name for item in sk.list_presets("ten_point")} > {"a +", "a ++"}


@pytest.mark.parametrize("text", ["=1+1", "+1 soft", "-5%", "@home", "'=1", "007", "1/2"])
def test_text_stays_text_in_a_spreadsheet(text):
    saved = presets.save_preset("corner_cut", text, {"corner_attribute": text}, text)
    cells = dict(csv.reader(saved.path.read_text("utf-8-sig").splitlines()))
    assert {cells[name] for name in ("label", "description", "corner_attribute")} == {f"'{text}"}
    assert sk.load_preset("corner_cut", text) == saved


@pytest.mark.parametrize("label", ["=1+1", "'90s look"])
def test_a_label_of_the_first_release_reads_as_it_was_written(folder, label):
    (folder / "old.csv").write_text(f"version,1\nlabel,{label}")
    assert sk.load_preset("ten_point", "old").label == label


def test_shipped_presets_are_neither_replaced_nor_removed():
    with pytest.raises(sk.RefineError, match="comes with SubdivKit"):
        presets.save_preset("ten_point", "Butterfly", {})
    with pytest.raises(sk.RefineError, match="not one that you saved"):
        presets.remove_preset("ten_point", "butterfly")
    assert sk.load_preset("ten_point", "butterfly").scheme == sk.TenPoint()


def test_an_upgrade_that_ships_the_same_name_leaves_the_users_preset_in_force(folder):
    (folder / "butterfly.csv").write_text(FIRST_FORMAT, encoding="utf-8")
    assert sk.load_preset("ten_point", "butterfly").scheme.tension == 0.52


@pytest.mark.parametrize("label", ["", "..", "NUL", "x" * 300])
def test_labels_that_name_no_file_are_refused(label):
    with pytest.raises(sk.RefineError, match="cannot name a preset"):
        presets.save_preset("ten_point", label, {})


@pytest.mark.parametrize(
    ("platform", "base"),
    [("linux", ".config"), ("darwin", "Library/Application Support"), ("win32", "AppData/Roaming")],
)
def test_the_users_folder_names_no_version(monkeypatch, platform, base):
    for name in ("SUBDIVKIT_PRESETS", "XDG_CONFIG_HOME", "APPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("sys.platform", platform)
    assert presets.user_folder() == Path.home() / base / "subdivkit" / "presets"
