"""Sequence models on encrypted data.

>>> model = hssm.Classifier().fit(texts, labels)
>>> model.predict(texts, encrypted=True)

`Classifier` and `Regressor` train a model. A `Client` encrypts and decrypts, a `Server` evaluates
without any secret, and `Remote` is the client of `infer serve`. `hssm.torch` has a module to train
in a loop of your own, and `hssm.ray` evaluates stored requests on many workers. A `Completion`
is a text that an encrypted language model continues.
"""

import importlib
from types import ModuleType

from hssm._answers import Answers
from hssm._client import Client, Producer
from hssm._errors import (
    Error,
    FileError,
    InputError,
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


def __getattr__(name: str) -> ModuleType:
    """Imports `hssm.torch` and `hssm.ray` on first use, since their libraries are optional."""
    if name in ("torch", "ray"):
        return importlib.import_module(f"hssm.{name}")
    raise AttributeError(f"module 'hssm' has no attribute {name!r}")
