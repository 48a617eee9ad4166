from subdivkit.kernels import cache


def test_the_folder_changes_with_any_imported_source_and_no_other(tmp_path):
    (tmp_path / "family").mkdir()
    caller = tmp_path / "family" / "caller.py"
    caller.write_text("from ..middle import (\n    helper,\n)\n")
    (tmp_path / "middle.py").write_text("from . import callee\n")

    def folder_after(name, text):
        (tmp_path / name).write_text(text)
        cache._fingerprint.cache_clear()
        cache._imports.cache_clear()
        return cache.folder_for(caller)

    first = folder_after("callee.py", "WEIGHT = 1\n")
    assert folder_after("unrelated.py", "WEIGHT = 3\n") == first
    assert folder_after("callee.py", "WEIGHT = 2\n") != first
