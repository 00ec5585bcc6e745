"""A language model: in one process, on a server, and as bytes."""

import subprocess

import numpy as np
import pytest
from conftest import INFER

import hssm

TEXT = " one two three four\n one two"


@pytest.fixture(scope="module")
def lm(tmp_path_factory):
    """It has learned to count to four."""
    folder = tmp_path_factory.mktemp("lm")
    (folder / "text").write_text("one two three four\n" * 400)
    flags = "--he-ready --width 8 --hidden 16 --readout 8 --decays 0.5 --batch 64 --epochs 2"
    command = [INFER.with_name("train"), "lm", "--data=text", "--validation=text", "--out=lm"]
    subprocess.run([*command, *flags.split()], cwd=folder, check=True)
    return folder / "lm"


def test_a_text_is_continued_in_one_process(lm):
    text = hssm.Completion("one two", model=lm)
    (best, probability), *_ = text.predict().top()
    assert best == " three" and 0.5 < probability < 1
    assert list(text.generate(3, temperature=0)) == [" three", " four", "\n"]
    text.append("one two")
    assert text.text == TEXT


def test_a_served_text_goes_on_from_its_file(lm, serve, tmp_path, infer):
    flags, state = ("--store", tmp_path / "store"), tmp_path / "text.json"
    with hssm.Completion("one", server=serve(lm, *flags), state=state, keys=tmp_path / "k") as text:
        assert "".join(text.generate(2, temperature=0)) == " two three"
    with hssm.Completion(server=serve(lm, *flags), state=state, keys=tmp_path / "k") as text:
        list(text.generate(4, temperature=0))
        assert text.text == TEXT
    assert [stream["steps"] for stream in infer("streams", *flags)["streams"]] == [7]


def test_the_roles_exchange_bytes(lm):
    client, server = hssm.LanguageClient(lm / "client"), hssm.Server(lm)
    stream, tokens, sent = server.open_stream(client.eval_key), client.begin("one two"), 0
    for _ in range(5):
        stream.push(client.encrypt(tokens, sent))
        sent = len(tokens)
        tokens.append(client.decrypt(stream.read_out(), sent).sample(temperature=0))
    assert client.text(tokens) == TEXT

    alone = client.decrypt(server.evaluate(client.eval_key, client.encrypt(tokens[:-1])))
    streamed = client.decrypt(stream.read_out())
    assert np.abs(alone.logits - streamed.logits).max() < alone.error_bound
    with pytest.raises(hssm.Error, match="follows 7 tokens"):
        client.decrypt(stream.read_out(), 8)


def test_wrong_arguments_are_named(lm, folder):
    with pytest.raises(hssm.InputError, match="or a server"):
        hssm.Completion("one")
    with pytest.raises(hssm.Error, match="needs a prompt"):
        hssm.Completion(model=lm)
    with pytest.raises(hssm.Error, match="is a classifier"):
        hssm.Completion("one", model=folder)
    text = hssm.Completion("", model=lm)
    with pytest.raises(hssm.InputError, match="temperature"):
        text.generate(1, temperature=-1)
    with pytest.raises(hssm.InputError, match="no token 9999"):
        text.append(9999)
