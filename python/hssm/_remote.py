"""The client's end of `infer serve`."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hssm import _examples, _native
from hssm._answers import Answers, answers
from hssm._base import Estimator, StrPath, bundle_of
from hssm._client import Client, client_of
from hssm._errors import InputError, checked


class Remote:
    """A server over HTTP. It sees only ciphertexts, their number and their length.

    Args:
        url: Its address. Add `/v1/models/NAME` for a model other than its first.
        token: Its bearer token; by default, the variable `HSSM_TOKEN`.
        keys: The folder of the keys that `ask` and `predict` use; by default, one for this server
            in the user's data folder.
        pin: Refuse any bundle but the one with this `bundle_hash` of `infer plan --json`.
        model: Use the bundle of this model, and fetch none.
        pad: Have `ask` and `predict` send exactly so many steps of each example.
    """

    @checked
    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        keys: StrPath | None = None,
        pin: str | None = None,
        model: StrPath | Estimator | None = None,
        pad: int | None = None,
    ) -> None:
        if pin is not None and model is not None:
            raise InputError("with a model of your own no bundle is fetched; drop pin")
        token = os.environ.get("HSSM_TOKEN") if token is None else token
        own = None if model is None else bundle_of(model)
        self._native, self._keys = _native.Remote(url, token, pin, own, pad), keys

    @property
    def labels(self) -> list[str]:
        """The model's labels, in the order of the scores."""
        return self._native.bundle.labels

    @checked
    def ask(self, X: Any) -> Answers:
        """Encrypts the examples, has the server evaluate them, and decrypts its replies."""
        bundle = self._native.bundle
        inputs = _examples.read(X, bundle.channel_names).inputs
        return answers(self._native.classify(inputs, self._keys), bundle)

    def predict(self, X: Any) -> NDArray[Any]:
        """As `ask`, but only each example's label, its number, or its row of zeros and ones."""
        found = self.ask(X)
        if found.label_sets is not None:
            return (found.scores > 0).astype(int)
        return np.array(found.labels) if found.values is None else found.values

    @checked
    def client(self, keys: StrPath | None = None, *, stream: bool = False) -> Client:
        """A `Client` of the server's model, for `evaluate` or for a stream.

        It has its own `keys`, and pads only where its `encrypt` is told to.
        """
        bundle = self._native.bundle
        return client_of(bundle, _native.Client.open(bundle, stream, keys))

    @checked
    def evaluate(self, eval_key: bytes, request: bytes) -> bytes:
        """As `Server.evaluate`. The key is sent only if the server lacks it."""
        return self._native.evaluate(eval_key, request)

    @checked
    def open_stream(self, eval_key: bytes, *, streams: int = 1) -> "RemoteStream":
        """A new state on the server. The key is that of a `client(stream=True)`."""
        return RemoteStream(self._native.open_stream(eval_key, streams))

    @checked
    def stream(self, id: str, *, owner: str | None = None) -> "RemoteStream":
        """A stream that is open already. Its `id` lets you feed it; deleting takes the `owner`."""
        return RemoteStream(self._native.stream(id, owner))


class RemoteStream:
    """A stream that a server holds. `Remote.open_stream` makes one."""

    def __init__(self, native: _native.RemoteStream) -> None:
        self._native = native

    @property
    def id(self) -> str:
        """A secret: whoever knows it can send steps, and ask for encrypted readouts."""
        return self._native.id

    @property
    def owner(self) -> str | None:
        """The secret that deletes the stream, if this handle has it."""
        return self._native.owner

    @property
    def steps(self) -> int:
        """The steps that the server has made durable."""
        return self._native.steps()

    @checked
    def push(self, number: int, request: bytes) -> bool:
        """Sends step `number`, counted from 1. Sending it again is harmless, and gives `False`."""
        return self._native.push(number, request)

    def read_out(self) -> bytes:
        """The reply after the steps so far."""
        return self._native.read_out()

    def delete(self) -> None:
        """Removes the stream from the server."""
        self._native.delete()
