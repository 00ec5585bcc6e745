"""The package's exceptions."""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Error(Exception):
    """The base of all that hssm raises. The message names the cause.

    - `InputError`, a `ValueError`: examples, targets or parameters. An `InputTypeError` is one
      that is also a `TypeError`.
    - `FileError`, an `OSError`: a file or a folder.
    - `ModelError`: a model that is damaged, or that no secure parameters hold.
    - `MessageError`: a key, request, reply or state that is damaged, or is another's.
    - `NetworkError`: a server, or the hub.
    - `NotFittedError`: an estimator before `fit`.
    - `InternalError`: a bug.
    """


class InputError(Error, ValueError):
    """Examples, targets or parameters that can't be used."""


class InputTypeError(InputError, TypeError):
    """An argument of the wrong type."""


class FileError(Error, OSError):
    """A file or folder that can't be read or written."""


class ModelError(Error):
    """A model that is damaged, or that no secure parameters hold."""


class MessageError(Error):
    """A key, request, reply or state that is damaged, or is another model's or key's."""


class NetworkError(Error):
    """A server or hub that can't be reached, that refuses, or that can't be trusted."""


class InternalError(Error):
    """A bug in hssm."""


class NotFittedError(Error, ValueError, AttributeError):
    """An estimator that has no model yet."""


def not_fitted(message: str) -> NotFittedError:
    """A `NotFittedError` that is scikit-learn's too, if the program has imported that."""
    theirs = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", None)
    if theirs is None:
        return NotFittedError(message)
    both: type[NotFittedError] = type("NotFittedError", (NotFittedError, theirs), {})
    return both(message)


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """Makes an `InputError` of what Python raises when an argument has no Rust counterpart."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except Error:
            raise
        except TypeError as cause:
            raise InputTypeError(f"{function.__qualname__}: {cause}") from cause
        except (OverflowError, ValueError) as cause:
            raise InputError(f"{function.__qualname__}: {cause}") from cause

    return call
