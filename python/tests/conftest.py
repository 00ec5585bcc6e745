"""Generated data, small models, and the `infer` command."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import hssm

ROOT = Path(__file__).parents[2]
INFER = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "infer"

# No test may download a model. Ray reports no usage, and stays on 127.0.0.1.
os.environ["HF_HUB_OFFLINE"] = "1"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "HF_HOME", "HSSM_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def waves():
    """`[examples, steps, channels]`, and as each label the channel that swings most."""
    random = np.random.default_rng(1)
    labels = np.arange(36) % 3
    swings = np.sin(np.arange(20)[None, :, None] + random.uniform(0, 7, (36, 1, 3)))
    return swings * (0.2 + np.eye(3)[labels][:, None, :]), labels


@pytest.fixture(scope="session")
def model(waves):
    return hssm.Classifier("light", width=84, verbose=False).fit(*waves)


@pytest.fixture(scope="session")
def folder(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model")
    model.save(path)
    return path


@pytest.fixture(scope="session")
def live(waves):
    """A model that streams."""
    return hssm.Classifier("light", per_token=True, width=8, verbose=False).fit(*waves)


@pytest.fixture
def infer(tmp_path):
    def run(*arguments):
        command = [INFER, *map(str, arguments), "--json"]
        return json.loads(subprocess.check_output(command, cwd=tmp_path))

    return run


@pytest.fixture
def serve(tmp_path):
    """Starts `infer serve` on loopback, and gives its address."""
    servers = []

    def start(folder, *flags):
        command = [INFER, "serve", "--model", folder, "--listen=127.0.0.1:0", *flags]
        servers.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return servers[-1].stderr.readline().removeprefix("listening: ").strip()

    yield start
    for server in servers:
        server.kill()
        server.communicate()
