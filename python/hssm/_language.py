"""The client of a language model."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hssm import _native
from hssm._base import StrPath
from hssm._errors import InputError, checked

_Seed = int | np.random.Generator | None


@dataclass(frozen=True, eq=False, kw_only=True)
class NextToken:
    """What a language model expects after a text.

    Attributes:
        logits: One for each token of the vocabulary.
        error_bound: The plan's bound on the error of each, or its estimate.
    """

    logits: NDArray[np.float64]
    error_bound: float
    _vocabulary: _native.Vocabulary = field(repr=False)

    def top(self, count: int = 5) -> list[tuple[str, float]]:
        """The likeliest tokens as text, each with its probability."""
        odds = np.exp(self.logits - self.logits.max())
        best = np.argsort(-odds, kind="stable")[:count]
        return [(self._vocabulary.text([int(at)]), float(odds[at] / odds.sum())) for at in best]

    @checked
    def sample(self, *, temperature: float = 0.8, seed: _Seed = None) -> int:
        """Draws a token's number. At a temperature of 0 it is always the best one."""
        _check_temperature(temperature)
        draw = np.random.default_rng(seed).random()
        return _native.sample(self.logits.tolist(), temperature, draw)


class Completion:
    """A text that an encrypted language model continues. The sampling happens here.

    >>> with hssm.Completion("The game was", server="http://127.0.0.1:8080") as text:
    ...     for piece in text.generate(20):
    ...         print(piece, end="", flush=True)

    Args:
        prompt: How a new text begins. It may be empty.
        model: The folder that `train lm --he-ready` wrote. With no `server`, both roles run in
            this process. With one, its `client` folder will do, and no bundle is fetched.
        server: The address of `infer serve`, which learns only the number of tokens.
        state: A file that keeps the text in clear. If it exists, the text goes on from there.
        token: As in `Remote`.
        keys: As in `Remote`.
        pin: As in `Remote`.
    """

    @checked
    def __init__(
        self,
        prompt: str | None = None,
        *,
        model: StrPath | None = None,
        server: str | None = None,
        state: StrPath | None = None,
        token: str | None = None,
        keys: StrPath | None = None,
        pin: str | None = None,
    ) -> None:
        if server is not None:
            if pin is not None and model is not None:
                raise InputError("with a model of your own no bundle is fetched; drop pin")
            token = os.environ.get("HSSM_TOKEN") if token is None else token
            self._native = _native.Completion.remote(server, token, pin, model, keys, prompt, state)
        elif model is None:
            raise InputError("give a model's folder, or a server")
        elif (token, keys, pin) != (None, None, None):
            raise InputError("token, keys and pin go with a server")
        else:
            self._native = _native.Completion.local(model, prompt, state)
        self._vocabulary = self._native.vocabulary()

    @property
    def text(self) -> str:
        """The prompt as the model reads it, and all that has followed."""
        return self._vocabulary.text(self._native.tokens()[1:])

    def predict(self) -> NextToken:
        """What may come next. It adds nothing to the text."""
        return _next_token(self._native.predict(), self._vocabulary)

    @checked
    def append(self, more: str | int) -> None:
        """Adds words of your own, or one token by its number."""
        tokens = self._vocabulary.begin(more)[1:] if isinstance(more, str) else [more]
        self._native.extend(tokens, True)

    def generate(
        self, tokens: int, *, temperature: float = 0.8, seed: _Seed = None
    ) -> Iterator[str]:
        """Adds so many tokens, and yields the text of each as it comes.

        A token that ends within a character yields an empty string.
        """
        _check_temperature(temperature)
        rng = np.random.default_rng(seed)
        return (
            self._native.extend(
                [self.predict().sample(temperature=temperature, seed=rng)], left == 0
            )
            for left in reversed(range(tokens))
        )

    def close(self) -> None:
        """Has a server delete the text's stream, unless a `state` file can still go on with it."""
        self._native.close()

    def __enter__(self) -> "Completion":  # noqa: PYI034 (Python 3.10 has no Self)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class LanguageClient:
    """Holds a secret key for a language model, for any transport: all it makes and reads is bytes.

    >>> client = hssm.LanguageClient("lm/client")
    >>> stream, tokens = hssm.Server("lm").open_stream(client.eval_key), client.begin("The game")
    >>> for _ in range(20):
    ...     stream.push(client.encrypt(tokens, sent=stream.steps))
    ...     tokens.append(client.decrypt(stream.read_out(), len(tokens)).sample())
    >>> client.text(tokens)

    Args:
        model: A model's folder, or its `client` folder alone.
        keys: As in `Client`.
    """

    @checked
    def __init__(self, model: StrPath, keys: StrPath | None = None) -> None:
        self._native = _native.LanguageClient(model, keys)
        self._vocabulary = self._native.vocabulary()

    @cached_property
    def eval_key(self) -> bytes:
        """What a server needs to compute on this client's requests. It can't decrypt."""
        return self._native.eval_key()

    @checked
    def begin(self, prompt: str) -> list[int]:
        """The tokens of a text that opens with a prompt."""
        return self._vocabulary.begin(prompt)

    @checked
    def text(self, tokens: Sequence[int]) -> str:
        """What the tokens of a text stand for."""
        return self._vocabulary.text(list(tokens[1:]))

    @checked
    def encrypt(self, tokens: Sequence[int], sent: int = 0) -> bytes:
        """The request for a text, of which the server's `Stream` has had so many tokens."""
        return self._native.encrypt(list(tokens), sent)

    @checked
    def decrypt(self, reply: bytes, tokens: int | None = None) -> NextToken:
        """What a reply says. Given the text's number of `tokens`, it refuses one after another."""
        return _next_token(self._native.decrypt(reply, tokens), self._vocabulary)


def _next_token(found: tuple[list[float], float], vocabulary: _native.Vocabulary) -> NextToken:
    logits, error_bound = found
    return NextToken(logits=np.array(logits), error_bound=error_bound, _vocabulary=vocabulary)


def _check_temperature(temperature: float) -> None:
    if not 0 <= temperature <= 100:
        raise InputError(f"the temperature is a number from 0 to 100, not {temperature}")
