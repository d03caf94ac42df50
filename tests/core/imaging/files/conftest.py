import warnings

import pytest


@pytest.fixture(autouse=True)
def no_stray_remarks(caplog):
    """No file, however odd, may make a codec warn or log."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    assert [str(warning.message) for warning in caught] == []
    assert [record.getMessage() for record in caplog.get_records("call")] == []
