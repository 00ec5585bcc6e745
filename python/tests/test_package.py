import runpy
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import hssm

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("example", ["text.py", "sensors.py"])
def test_an_example_runs(example):
    runpy.run_path(str(EXAMPLES / example))


def test_it_shows_only_its_own_names():
    shown = {name for name in dir(hssm) if not name.startswith("_")} - {"ray", "torch"}
    assert shown == set(hssm.__all__) - {"__version__"}
    assert {getattr(hssm, name).__module__ for name in shown} == {"hssm"}


def test_numpy_is_all_that_it_needs(tmp_path):
    required = [name for name in metadata.requires("hssm") if "extra" not in name]
    assert [name.split(">")[0] for name in required] == ["numpy"]

    program = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "ray", "sklearn", "torch"]))
import hssm
print(*hssm.load("builtin:default").predict(["a gorgeous, witty film"], encrypted=True))
"""
    home = {"HOME": str(tmp_path / "empty")}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=home)
    assert said == b"positive\n" and not (tmp_path / "empty").exists()
