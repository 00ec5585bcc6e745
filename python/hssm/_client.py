"""The roles that encrypt."""

from functools import cached_property
from typing import Any, NoReturn

from hssm import _examples, _native
from hssm._answers import Answers, answers
from hssm._base import Estimator, StrPath, bundle_of
from hssm._errors import InputError, InputTypeError, checked


class Client:
    """Holds a secret key: it encrypts examples, and decrypts replies.

    Keys, requests and replies are the bytes of `infer`'s files.

    >>> client = hssm.Client("m/client")
    >>> reply = hssm.Server("m").evaluate(client.eval_key, client.encrypt(texts))
    >>> client.decrypt(reply).labels

    It refuses `pickle` and `copy`, so that its key moves only through `export_secret_key`. A forked
    child may go on using it, and draws seeds and noise of its own.

    Args:
        model: A model's folder, its `client` folder alone, `"builtin:NAME"`, or an estimator.
        keys: A folder of keys as `infer keygen` writes it, which is made if need be. With none,
            the key is new and lives only in memory.
        stream: Make keys for a stream, which can't use those for whole examples.
        secret_key: What `export_secret_key` gave, in place of `keys` and `stream`.
    """

    @checked
    def __init__(
        self,
        model: StrPath | Estimator,
        keys: StrPath | None = None,
        *,
        stream: bool = False,
        secret_key: bytes | None = None,
    ) -> None:
        self._bundle = bundle_of(model)
        if secret_key is None:
            self._native = _native.Client.open(self._bundle, stream, keys)
        elif stream:
            raise InputError("a secret_key already says whether it is for streams; drop stream")
        elif keys is None:
            self._native = _native.Client.from_secret_key(self._bundle, secret_key)
        else:
            raise InputError("give keys or secret_key, not both")

    @property
    def labels(self) -> list[str]:
        """The model's labels, in the order of the scores."""
        return self._bundle.labels

    @cached_property
    def eval_key(self) -> bytes:
        """What a server needs to compute on this client's requests. It can't decrypt."""
        return self._native.eval_key()

    @cached_property
    def public_key(self) -> bytes:
        """What a `Producer` needs to encrypt for this client. It can't decrypt."""
        return self._native.public_key()

    @checked
    def encrypt(self, X: Any, *, pad: int | None = None) -> bytes:
        """One request for all the examples. For a stream, each is the next steps of one stream.

        With `pad`, each is sent as exactly so many steps, so that the request hides their lengths.
        """
        return self._native.encrypt(_examples.read(X, self._bundle.channel_names).inputs, pad)

    @checked
    def decrypt(self, reply: bytes) -> Answers:
        """The answers in a reply. Never send them, or word of a failure, back to the server."""
        return answers(self._native.decrypt(reply), self._bundle)

    @checked
    def for_model(self, model: StrPath | Estimator) -> "Client":
        """The same key, to read the replies of another model that was trained for this client."""
        bundle = bundle_of(model)
        return client_of(bundle, self._native.for_model(bundle))

    @checked
    def save(self, folder: StrPath, *, overwrite: bool = False) -> None:
        """Writes `secret.key`, which only its owner may read, `public.key` and `eval.key`."""
        self._native.save(folder, overwrite)

    def export_secret_key(self) -> bytes:
        """The content of `secret.key`. Whoever has it reads all that was encrypted under it.

        Python can't wipe these bytes from its memory.
        """
        return self._native.secret_key()

    def __reduce__(self) -> NoReturn:
        raise InputTypeError(
            "a Client holds a secret key, so it is not pickled or copied; to move the key on "
            "purpose, pass export_secret_key() to Client(model, secret_key=...)"
        )

    def __repr__(self) -> str:
        return f"<hssm.Client for {len(self.labels)} labels>"


class Producer:
    """Encrypts for a `Client` under its public key, and has no way to decrypt.

    Args:
        model: As in `Client`.
        public_key: That client's `public_key`.
    """

    @checked
    def __init__(self, model: StrPath | Estimator, public_key: bytes) -> None:
        self._bundle = bundle_of(model)
        self._native = _native.Producer(self._bundle, public_key)

    @checked
    def encrypt(self, X: Any) -> bytes:
        """As `Client.encrypt`. The request is larger."""
        return self._native.encrypt(_examples.read(X, self._bundle.channel_names).inputs)


def client_of(bundle: _native.Bundle, native: _native.Client) -> Client:
    client = Client.__new__(Client)
    client._bundle, client._native = bundle, native
    return client
