import pytest

from .frames import save


@pytest.fixture
def saved_as(tmp_path):
    return lambda frame, name: save(frame, tmp_path / name)
