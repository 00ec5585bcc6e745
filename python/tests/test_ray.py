import os
import signal
import threading

import numpy as np
import pytest
import ray

import hssm


@pytest.fixture(scope="module", autouse=True)
def cluster():
    # The CPUs are Ray's bookkeeping: two for the workers, and two for its own tasks.
    ray.init("local", num_cpus=4, num_gpus=0, include_dashboard=False, _node_ip_address="127.0.0.1")
    yield
    ray.shutdown()


@pytest.fixture
def client(model):
    return hssm.Client(model)


def replies(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".model")
    return {path.relative_to(folder).as_posix(): path for path in files}


def test_a_killed_worker_and_a_damaged_request_lose_no_other_reply(model, client, waves, tmp_path):
    (X, _), stored, out = waves, tmp_path / "requests", tmp_path / "replies"
    stored.mkdir()
    for at, x in enumerate(X):
        (stored / f"{at:02}").write_bytes(client.encrypt([x]))
    (stored / "07").write_bytes((stored / "07").read_bytes()[:-1])
    (stored / ".DS_Store").write_bytes(b"litter")

    # A worker that opens this pipe waits there, in the middle of the job, until it is killed.
    trap, request = stored / "20", (stored / "20").read_bytes()
    names = ray.data.from_items([{"name": path.name} for path in stored.glob("[0-9]*")])
    trap.unlink()
    os.mkfifo(trap)
    killed = []

    def kill_the_reader():
        with open(trap, "wb"):
            trap.unlink()
            trap.write_bytes(request)
            killed.extend(readers_of(trap))
            for process in killed:
                os.kill(process, signal.SIGKILL)

    threading.Thread(target=kill_the_reader, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        # A listing passes over a pipe.
        patch.setattr(hssm.ray, "listing", lambda *_: names)
        report = hssm.ray.evaluate(model, client.eval_key, stored, out, workers=2)

    whole = [f"{at:02}" for at in range(len(X)) if at != 7]
    assert len(killed) == 1
    assert sorted(report.answered + report.kept) == sorted(replies(out)) == whole
    assert list(report.failed) == ["07"] and "truncated" in report.failed["07"]
    for name, path in replies(out).items():
        exact = model.decision_function(X[[int(name)]])
        np.testing.assert_allclose(client.decrypt(path.read_bytes()).scores, exact, atol=1e-3)

    # The next job does only what is left.
    before = {name: path.stat().st_ino for name, path in replies(out).items()}
    (stored / "07").write_bytes(client.encrypt(X[[7]]))
    report = hssm.ray.evaluate(model, client.eval_key, stored, out, workers=1)
    assert (report.answered, report.kept, report.failed) == (["07"], whole, {})
    assert all(replies(out)[name].stat().st_ino == inode for name, inode in before.items())


def readers_of(pipe):
    """The workers of this test's own Ray that hold a removed pipe open."""
    from ray._private.state import actors

    while True:
        for actor in actors().values():
            descriptors = f"/proc/{actor['Pid']}/fd"
            try:
                paths = [os.readlink(entry) for entry in os.scandir(descriptors)]
            except OSError:
                continue
            if f"{pipe} (deleted)" in paths:
                return [actor["Pid"]]


def test_a_data_set_may_mix_clients_and_its_names_stay_in_the_folder(
    model, client, waves, tmp_path
):
    other, stranger = hssm.Client(model), hssm.Client(model)
    senders = {"a/1": client, "b/1": other, "unknown": stranger, "../escape": client}
    rows = [{"name": name, "bytes": who.encrypt(waves[0][:1])} for name, who in senders.items()]
    keys, out = [client.eval_key, other.eval_key], tmp_path / "out"

    report = hssm.ray.evaluate(model, keys, ray.data.from_items(rows), out, workers=1)
    assert report.answered == sorted(replies(out)) == ["a/1", "b/1"]
    assert "eval_keys lacks" in report.failed["unknown"] and "dot" in report.failed["../escape"]
    assert other.decrypt((out / "b/1").read_bytes()).labels == ["0"]
    assert not (tmp_path / "escape").exists()


def test_a_secret_key_or_a_folder_of_other_files_is_refused(model, client, tmp_path):
    for name in ("requests", "other"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "1").write_bytes(b"mine")
    with pytest.raises(hssm.MessageError, match="secret"):
        hssm.ray.evaluate(
            model, client.export_secret_key(), tmp_path / "requests", tmp_path / "out"
        )
    with pytest.raises(hssm.FileError, match="no replies of this model"):
        hssm.ray.evaluate(model, client.eval_key, tmp_path / "requests", tmp_path / "other")
