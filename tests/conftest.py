import gc
from importlib.util import find_spec

import pytest

collect_ignore = [] if find_spec("pandapower") else ["data/test_pandapower.py"]  # see `python run.py pandapower`


def pytest_collection_finish():
    """The imported libraries are no garbage. Scanning them again and again took a fourteenth of the tests' time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
