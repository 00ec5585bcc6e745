"""Sequence models on encrypted data.

>>> model = hssm.Classifier().fit(texts, labels)
>>> model.predict(texts, encrypted=True)

`Classifier` and `Regressor` train a model. A `Client` encrypts and decrypts, a `Server` evaluates
without any secret, and `Remote` is the client of `infer serve`. `hssm.torch` has a module to train
in a loop of your own, and `hssm.ray` evaluates stored requests on many workers. A `Completion`
is a text that an encrypted language model continues.

Models, keys, requests and replies are the same bytes as those of the commands `train` and `infer`.
The variable `RAYON_NUM_THREADS` limits the threads. Every error is an `Error`.

The names that a module lists in `__all__` are kept by later releases, and no others.
"""

import importlib as _importlib
from types import ModuleType as _ModuleType

from hssm._answers import Answers
from hssm._client import Client, Producer
from hssm._errors import (
    Error,
    FileError,
    InputError,
    InputTypeError,
    InternalError,
    MessageError,
    ModelError,
    NetworkError,
    NotFittedError,
)
from hssm._estimators import Classifier, Regressor, load
from hssm._language import Completion, LanguageClient, NextToken
from hssm._native import VERSION as __version__
from hssm._remote import Remote, RemoteStream
from hssm._server import Server, Stream

__all__ = [
    "Answers",
    "Classifier",
    "Client",
    "Completion",
    "Error",
    "FileError",
    "InputError",
    "InputTypeError",
    "InternalError",
    "LanguageClient",
    "MessageError",
    "ModelError",
    "NetworkError",
    "NextToken",
    "NotFittedError",
    "Producer",
    "Regressor",
    "Remote",
    "RemoteStream",
    "Server",
    "Stream",
    "__version__",
    "load",
]

# Pickles and tracebacks then name `hssm`, so the private modules are free to change.
for _name in set(__all__) - {"__version__"}:
    globals()[_name].__module__ = __name__


def __getattr__(name: str) -> _ModuleType:
    """Imports `hssm.torch` and `hssm.ray` on first use, since their libraries are optional."""
    if name in ("torch", "ray"):
        return _importlib.import_module(f"hssm.{name}")
    raise AttributeError(f"module 'hssm' has no attribute {name!r}")
