import copy
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hssm


def assert_close(answers, model, X):
    np.testing.assert_allclose(answers.scores, model.decision_function(X), atol=1e-3)


def test_client_and_server_exchange_only_bytes(model, folder, waves):
    X, y = waves
    client = hssm.Client(folder / "client")
    for encrypting in (client, hssm.Producer(folder / "client", client.public_key)):
        answers = client.decrypt(
            hssm.Server(folder).evaluate(client.eval_key, encrypting.encrypt(X))
        )
        assert_close(answers, model, X)
        assert answers.labels == [str(label) for label in y]


def test_the_bytes_are_those_of_the_commands_files(model, folder, waves, infer, tmp_path):
    X = waves[0][:2].astype(np.float32)
    np.save(tmp_path / "x.npy", X)
    infer("keygen", "--model", folder, "--out=keys")
    infer("encrypt", "--model", folder, "--key=keys/secret.key", "--input=x.npy", "--out=theirs")

    key = (tmp_path / "keys/eval.key").read_bytes()
    reply = hssm.Server(folder).evaluate(key, (tmp_path / "theirs").read_bytes())
    (tmp_path / "reply").write_bytes(reply)
    report = infer("decrypt", "--model", folder, "--key=keys/secret.key", "--input=reply")
    assert [each["label"] for each in report["predictions"]] == ["0", "1"]

    client = hssm.Client(folder, tmp_path / "keys")
    (tmp_path / "ours").write_bytes(client.encrypt(X))
    infer("eval", "--model", folder, "--key=keys/eval.key", "--input=ours", "--out=reply")
    assert_close(client.decrypt((tmp_path / "reply").read_bytes()), model, X)


def test_a_stream_resumes_from_its_state(live, waves):
    x, client = waves[0][0], hssm.Client(live, stream=True)
    stream = hssm.Server(live).open_stream(client.eval_key)
    stream.push(client.encrypt([x[:7]]))
    stream = hssm.Server(live).resume_stream(client.eval_key, stream.state())
    with pytest.raises(hssm.MessageError):
        stream.push(b"no request")
    stream.push(client.encrypt([x[7:]]))
    assert stream.steps == len(x)
    assert_close(client.decrypt(stream.read_out()), live, [x])


def test_a_remote_model_answers_and_is_held_to_its_pin(model, folder, waves, serve, infer):
    (X, y), url = waves, serve(folder, "--token=test-token")
    pin = infer("plan", "--model", folder)["bundle_hash"]
    remote = hssm.Remote(url, token="test-token", pin=pin)
    assert remote.predict(X).tolist() == [str(label) for label in y]

    client = remote.client()
    assert_close(client.decrypt(remote.evaluate(client.eval_key, client.encrypt(X))), model, X)
    with pytest.raises(hssm.NetworkError, match="401"):
        hssm.Remote(url)
    with pytest.raises(hssm.NetworkError, match=pin):
        hssm.Remote(url, token="test-token", pin="0" * 64)


def test_a_remote_stream_takes_each_step_once(live, waves, serve, tmp_path):
    live.save(tmp_path / "live")
    remote, x = hssm.Remote(serve(tmp_path / "live")), waves[0][1][:4]
    client = remote.client(stream=True)
    stream = remote.open_stream(client.eval_key)
    for number, sample in enumerate(x, 1):
        step = client.encrypt([[sample]])
        assert [stream.push(number, step) for _ in range(2)] == [True, False]
    assert_close(client.decrypt(remote.stream(stream.id).read_out()), live, [x])

    stream.delete()
    with pytest.raises(hssm.NetworkError, match="404"):
        stream.read_out()


def test_bad_messages_raise_and_name_the_cause(model, waves, tmp_path):
    client, other, server = hssm.Client(model), hssm.Client(model), hssm.Server(model)
    key, request = client.eval_key, client.encrypt(waves[0][:1])
    reply = server.evaluate(key, request)
    for call, kind, cause in [
        (lambda: server.evaluate(key, request[:-1]), hssm.MessageError, "truncated"),
        (lambda: server.evaluate(key, reply), hssm.MessageError, "expected a request"),
        (lambda: server.evaluate(other.eval_key, request), hssm.MessageError, "key set"),
        (lambda: server.evaluate(client.export_secret_key(), request), hssm.MessageError, "secret"),
        (lambda: server.evaluate(key, "text"), hssm.InputError, "str"),
        (lambda: server.open_stream(key, streams=-1), hssm.InputError, "open_stream"),
        (lambda: other.decrypt(reply), hssm.MessageError, "key set"),
        (lambda: hssm.Server(tmp_path / "nowhere"), hssm.Error, "nowhere"),
        (lambda: hssm.Client("builtin:other"), hssm.InputError, "builtin:sentiment"),
        (lambda: hssm.Client(model, secret_key=b"", stream=True), hssm.InputError, "drop stream"),
        (lambda: hssm.Remote("ftp://127.0.0.1"), hssm.InputError, "http"),
    ]:
        with pytest.raises(kind, match=cause):
            call()


def test_a_secret_key_leaves_only_on_purpose(model, waves, tmp_path):
    client = hssm.Client(model)
    assert repr(client) == "<hssm.Client for 3 labels>"
    for leak in (pickle.dumps, copy.deepcopy):
        with pytest.raises(hssm.Error, match="export_secret_key"):
            leak(client)
    with pytest.raises(TypeError, match="cannot pickle"):
        pickle.dumps(vars(client))

    reply = hssm.Server(model).evaluate(client.eval_key, client.encrypt(waves[0][:1]))
    moved = hssm.Client(model, secret_key=pickle.loads(pickle.dumps(client.export_secret_key())))
    assert moved.decrypt(reply).labels == ["0"]

    client.save(tmp_path / "keys")
    with pytest.raises(hssm.FileError, match="exists"):
        hssm.Client(model).save(tmp_path / "keys")
    assert (tmp_path / "keys/secret.key").read_bytes() == client.export_secret_key()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_parent_and_children_draw_their_own_keys_seeds_and_noise(model, waves):
    client, X = hssm.Client(model), waves[0][:1]
    producer = hssm.Producer(model, client.public_key)

    def draws():
        secret = hssm.Client(model).export_secret_key()
        return [secret[-1000:-32], client.encrypt(X), producer.encrypt(X)]

    # The parent's threads and generators are in use before it forks.
    found, context = draws(), multiprocessing.get_context("fork")
    queue = context.Queue()
    for _ in range(2):
        context.Process(target=lambda: queue.put(draws()), daemon=True).start()
    found += draws() + queue.get(timeout=120) + queue.get(timeout=120)
    assert len(set(found)) == 12

    # A seed that came twice would leave two requests equal in it, and nearly so in all that follows.
    requests = [np.frombuffer(request, np.uint8) for request in found[1::3]]
    for at, request in enumerate(requests):
        assert all((request == other).mean() < 0.3 for other in requests[:at])


def test_threads_share_a_server(model, waves):
    client, server = hssm.Client(model), hssm.Server(model)

    def ask(x):
        return client.decrypt(server.evaluate(client.eval_key, client.encrypt([x]))).labels[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, waves[0])) == [str(label) for label in waves[1]]
