import io
import sys

import numpy as np
import pytest

from tlals_app.cli.main import main


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("cp1252", r"é\u0436.npy"), ("cp1251", r"\xe9ж.npy"), ("utf-8", "éж.npy")],
)
def test_a_name_is_shown_in_any_encoding(tmp_path, monkeypatch, encoding, shown):
    monkeypatch.chdir(tmp_path)
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    np.save("éж.npy", [[1, 2, 3], [2, 4, np.nan], [3, 6, 9]])
    assert main(["complete", "éж.npy", "--ranks", "1"]) == 0
    assert main(["complete", "éж.npy", "-o", "éж.npy"]) == 1
    assert all(shown in stream.buffer.getvalue().decode(encoding) for stream in streams.values())
