"""The role that evaluates."""

from functools import lru_cache

from hssm import _native
from hssm._base import Estimator, StrPath, model_of
from hssm._errors import checked


class Server:
    """Runs a model on requests that it can't read. Threads may share it.

    Args:
        model: A model's folder, `"builtin:NAME"`, or an estimator.
        loaded_keys: So many evaluation keys stay loaded, the most recently used.
    """

    @checked
    def __init__(self, model: StrPath | Estimator, *, loaded_keys: int = 4) -> None:
        if isinstance(model, Estimator):
            native = _native.Server(model_of(model))
        else:
            native = _native.Server.load(model)
        self._session = lru_cache(loaded_keys)(native.session)

    @checked
    def evaluate(self, eval_key: bytes, request: bytes) -> bytes:
        """The reply to a request, under the `eval_key` of the client that it was made for."""
        return self._session(eval_key).evaluate(request)

    @checked
    def open_stream(self, eval_key: bytes, *, streams: int = 1) -> "Stream":
        """A new state for so many streams. The key is that of a `Client(stream=True)`."""
        return Stream(self._session(eval_key).open_stream(streams))

    @checked
    def resume_stream(self, eval_key: bytes, state: bytes) -> "Stream":
        """Goes on from what `Stream.state` gave."""
        return Stream(self._session(eval_key).resume_stream(state))


class Stream:
    """An encrypted state that takes steps without end. `Server.open_stream` makes one.

    >>> client = hssm.Client("m", stream=True)
    >>> stream = hssm.Server("m").open_stream(client.eval_key)
    >>> stream.push(client.encrypt([samples]))
    >>> client.decrypt(stream.read_out()).labels
    """

    def __init__(self, native: _native.Stream) -> None:
        self._native = native

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self._native.steps()

    @checked
    def push(self, request: bytes) -> None:
        """Takes the steps of a request. One that is refused leaves the state as it was."""
        self._native.push(request)

    def read_out(self) -> bytes:
        """The reply after the steps so far."""
        return self._native.read_out()

    def state(self) -> bytes:
        """The state, to store and resume."""
        return self._native.state()
