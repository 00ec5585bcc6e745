"""What `Classifier` and `Regressor` share: parameters, fitting, and saving.

They follow scikit-learn's protocol without importing it, since it is optional and slow to import.
"""

import inspect
import json
import os
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hssm import _examples, _native
from hssm._answers import Answers, answers
from hssm._errors import FileError, InputError, checked, not_fitted

if TYPE_CHECKING:
    from typing_extensions import Self

StrPath = str | os.PathLike[str]
Targets = list[str] | list[float] | list[list[str]]

#: Beside a saved model, what only Python knows of it: the types of its classes, and its columns.
NOTES = "estimator.json"


class Estimator:
    """A model that is trained in plaintext, and predicts in plaintext or under encryption."""

    _fitted: _native.Model
    n_features_in_: int
    feature_names_in_: NDArray[np.object_]

    def __init__(
        self,
        recipe: str = "auto",
        *,
        embeddings: StrPath | None = None,
        client_from: StrPath | None = None,
        epochs: int | None = None,
        learning_rate: float | None = None,
        layers: int | None = None,
        width: int | None = None,
        chunks: int | None = None,
        per_token: bool = False,
        flags: Sequence[str] = (),
        random_state: int | None = 0,
        verbose: bool = True,
    ) -> None:
        """Each parameter is the flag of `train` with that name, and `None` leaves it to the recipe.

        Messages name them as flags, and `train --help` has their defaults and limits. `fit` refuses
        a parameter that would change nothing, or warns of it.

        Args:
            recipe: `"deep"`, `"light"`, `"trained"` or `"paper"`. `"auto"` takes `"deep"` for text,
                and for numeric data what cross-validation prefers. With `layers`, `width`,
                `chunks`, `per_token` or `embeddings="scratch"` it takes `"trained"`, whose client
                shows the words and labels of the training data.
            embeddings: For text: `"hf:OWNER/NAME"`, `"multilingual"`, a folder, a file of word
                vectors, or `"scratch"`. The default is an English table, downloaded once.
            client_from: A model's folder, or `"builtin:sentiment"`, whose client is kept. Its keys
                and stored requests then work with this model.
            epochs: Passes over the data.
            learning_rate: A factor on every step size.
            layers: The number of blocks.
            width: The features in a step.
            chunks: Pool each example into so many steps.
            per_token: Take a step for each token or sample, as a stream does.
            flags: Any other flags that shape a model or its run, such as `["--arch=hssm"]`.
            random_state: The seed, which is 0 for `None` too. The same seed, data and parameters
                give the same model.
            verbose: Show progress and notes on standard error.
        """
        self.recipe = recipe
        self.embeddings = embeddings
        self.client_from = client_from
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.layers = layers
        self.width = width
        self.chunks = chunks
        self.per_token = per_token
        self.flags = flags
        self.random_state = random_state
        self.verbose = verbose

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in DEFAULTS}

    def set_params(self, **params: Any) -> "Self":
        """Changes parameters, for the next `fit`."""
        if unknown := sorted(params.keys() - DEFAULTS.keys()):
            raise InputError(f"there is no parameter {unknown[0]!r}; there are {list(DEFAULTS)}")
        vars(self).update(params)
        return self

    @checked
    def save(self, folder: StrPath) -> None:
        """Writes the folder that `infer` and `hssm.load` read, in place of any model there.

        Its `estimator.json` keeps the types of the classes and the names of the columns. Without
        that file, the classes are texts.
        """
        self._model().save(folder)

        notes = {name: np.asarray(value).tolist() for name, value in self._learned().items()}
        notes["model"] = self._fitted.fingerprint
        try:
            with tempfile.TemporaryDirectory(prefix=".", dir=folder) as stage:
                Path(stage, NOTES).write_text(json.dumps(notes, default=str))
                os.replace(Path(stage, NOTES), Path(folder, NOTES))
        except OSError as cause:
            raise FileError(f"cannot write {Path(folder, NOTES)}: {cause}") from cause

    def __repr__(self) -> str:
        changed = (
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(DEFAULTS[name])
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(three_d_array=True, string=True)
        return Tags(None, TargetTags(required=True), input_tags=inputs)

    def _fit(self, X: Any, targets: Targets) -> None:
        """Changes nothing unless it succeeds."""
        examples, names = _examples.read(X), _examples.column_names(X)
        if examples.count != len(targets):
            raise InputError(f"there are {examples.count} examples, and {len(targets)} targets")
        if examples.count == 1:
            raise InputError("one sample is too few to train on")

        flags, verbose = self._flags(), bool(self.verbose)
        model = _native.Model.fit(examples.inputs, targets, examples.channels, flags, verbose)
        for name in self._learned():
            delattr(self, name)
        self._fitted = model
        if examples.columns is not None:
            self.n_features_in_ = examples.columns
        if names is not None:
            self.feature_names_in_ = np.array(names, dtype=object)

    def _answers(self, X: Any, encrypted: bool) -> Answers:
        model = self._model()
        X = _examples.pick(X, getattr(self, "feature_names_in_", None))
        examples = _examples.read(X, model.bundle.channel_names)

        expected = getattr(self, "n_features_in_", None)
        if None not in (expected, examples.columns) and examples.columns != expected:
            raise InputError(
                f"X has {examples.columns} features, but {type(self).__name__} is expecting "
                f"{expected} features as input; for series of any length, use three dimensions"
            )
        predict = model.predict_encrypted if encrypted else model.predict
        return answers(predict(examples.inputs), model.bundle)

    def _model(self) -> _native.Model:
        if not self.__sklearn_is_fitted__():
            raise not_fitted(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fitted

    def _learned(self) -> dict[str, Any]:
        """What `fit` found out besides the model."""
        names = ("classes_", "n_features_in_", "feature_names_in_")
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    def _flags(self) -> list[str]:
        params = self.get_params()
        flags = [*params.pop("flags"), *["--per-token"] * bool(params.pop("per_token"))]
        params["seed"] = params.pop("random_state")
        del params["verbose"]
        given = ((name.replace("_", "-"), value) for name, value in params.items())
        return flags + [f"--{name}={value}" for name, value in given if value is not None]


DEFAULTS = {name: it.default for name, it in inspect.signature(Estimator).parameters.items()}


def target_array(y: Any) -> NDArray[Any]:
    """One target for each example, or a row of them."""
    if y is None:
        raise InputError("fit requires y to be passed, but the target y is None")
    array = np.asarray(y)
    if array.ndim == 2 and array.shape[1] == 1:
        theirs = getattr(
            sys.modules.get("sklearn.exceptions"), "DataConversionWarning", UserWarning
        )
        warnings.warn("A column-vector y was passed when a 1d array was expected", theirs, 4)
        array = array[:, 0]
    if array.dtype.kind == "c":
        raise InputError("Complex data not supported as y")
    if array.ndim not in (1, 2):
        raise InputError(f"y has the shape {array.shape}; give one target for each example")
    return array


def model_of(model: "StrPath | Estimator") -> _native.Model:
    """The model of an estimator, of a folder, or of `builtin:NAME`."""
    return model._model() if isinstance(model, Estimator) else _native.Model.load(model)


def bundle_of(model: "StrPath | Estimator") -> _native.Bundle:
    """As `model_of`, but only the client's half, for which a `client` folder will do."""
    return model._model().bundle if isinstance(model, Estimator) else _native.Bundle.load(model)
