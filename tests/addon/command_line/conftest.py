import json

import pytest

from subdivkit.addon.command_line.commands import execute


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def report(capfd):
    def report(line, code=0):
        capfd.readouterr()
        assert execute([*line.split(), "--report", "-"], "subdivkit") == code
        return json.loads(capfd.readouterr().out)

    return report
