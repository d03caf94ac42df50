import pytest

from tlals_app.cli.main import main


@pytest.fixture
def tlals(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, checks its exit status and returns what it said."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert status in (main(line.split()), None), capsys.readouterr().err
        return capsys.readouterr()

    return run
