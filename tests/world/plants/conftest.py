import os

import pytest

from tests.paths import ROOT
from tests.world.plants.units import build_fmu


@pytest.fixture(scope="module")
def examples():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "examples")
        patch.setenv("PYTHONPATH", str(ROOT / "examples"), prepend=os.pathsep)
        yield


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    return build_fmu(tmp_path_factory.mktemp("units") / "my car.fmu")
