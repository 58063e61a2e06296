import os
from pathlib import Path

import pytest
from hypothesis import settings

from myosim.engines import Engine, find_micropython

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def micropython():
    return find_micropython() or pytest.skip("there is no micropython command")


@pytest.fixture(params=list(Engine))
def engine(request):
    if request.param is Engine.MICROPYTHON:
        request.getfixturevalue("micropython")
    return request.param


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("MYOSYNTH_DATA"):
        pytest.skip("MYOSYNTH_DATA does not name a folder of real recordings")
    return Path(os.environ["MYOSYNTH_DATA"]).resolve()


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
