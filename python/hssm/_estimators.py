"""The estimators."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hssm import _native
from hssm._base import NOTES, Estimator, StrPath, Targets, target_array
from hssm._errors import InputError, checked


class Classifier(Estimator):
    """Tells the class of a text, a recording or a vector. `__init__` lists the parameters.

    `X` is one of these:

    - Texts, in a list, an array, a Series, or a DataFrame of one column.
    - Recordings: `[examples, steps, channels]`, or a list of `[steps, channels]` of any lengths.
    - Recordings with a column for each channel: a list of DataFrames, or a DataFrame whose cells
      are series.
    - Vectors, or series of one channel: `[examples, values]`, or a DataFrame of numbers.

    Named columns are found by name, in any order. `y` has a class for each example, or for several
    labels a row of zeros and ones.

    It works with `pickle`, and with scikit-learn's `clone`, `Pipeline`, `cross_val_score` and
    `GridSearchCV`. It passes the estimator checks that its tags select, which leaves out:

    - sample weights and `class_weight`: `fit` takes neither, and weighs rare classes up unasked;
    - sparse matrices and missing values: both are refused;
    - the array API: results are numpy's.

    Attributes:
        classes_: The classes, in the order of the scores.
        n_features_in_: The values in a row, if `X` was a table of numbers.
        feature_names_in_: The columns of `X`, if it was a DataFrame with names.
    """

    classes_: NDArray[Any]

    @checked
    def fit(self, X: Any, y: ArrayLike) -> "Classifier":
        """Trains in plaintext, with the GIL released. Ctrl-C stops it."""
        array = target_array(y)
        classes, targets = several_labels(array) if array.ndim == 2 else one_label(array)
        self._fit(X, targets)
        self.classes_ = classes
        return self

    @checked
    def predict(self, X: Any, *, encrypted: bool = False) -> NDArray[Any]:
        """The class of each example. With `encrypted`, client and server run under a new key."""
        scores = self._scores(X, encrypted)
        if self._has_several_labels():
            return (scores > 0).astype(int)
        return np.asarray(self.classes_[scores.argmax(axis=1)])

    @checked
    def predict_proba(self, X: Any, *, encrypted: bool = False) -> NDArray[np.float64]:
        """`[examples, classes]`, in the order of `classes_`."""
        scores = self._scores(X, encrypted)
        if self._has_several_labels():
            total = np.logaddexp(0, scores)
        else:
            total = np.logaddexp.reduce(scores, axis=1, keepdims=True)
        return np.asarray(np.exp(scores - total))

    @checked
    def decision_function(self, X: Any, *, encrypted: bool = False) -> NDArray[np.float64]:
        """The scores, as log-odds. Of two classes, only those of the second against the first."""
        scores = self._scores(X, encrypted)
        is_binary = len(self.classes_) == 2 and not self._has_several_labels()
        return scores[:, 1] - scores[:, 0] if is_binary else scores

    @checked
    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of the examples that it gets wholly right, in plaintext."""
        predicted = self.predict(X)
        right = (predicted == like(predicted, y)).reshape(len(predicted), -1).all(axis=1)
        return float(np.average(right, weights=weights(sample_weight)))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags

        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.classifier_tags = "classifier", ClassifierTags(multi_label=True)
        return tags

    def _scores(self, X: Any, encrypted: bool) -> NDArray[np.float64]:
        answers = self._answers(X, encrypted)
        return answers.scores[:, [answers.classes.index(str(name)) for name in self.classes_]]

    def _has_several_labels(self) -> bool:
        return self._fitted.bundle.task == "multi-label"


class Regressor(Estimator):
    """Predicts a number for a text, a recording or a vector.

    `X`, the parameters and the ties to scikit-learn are those of `Classifier`. `y` has one number
    for each example, in any units; a model has no second output.
    """

    @checked
    def fit(self, X: Any, y: ArrayLike) -> "Regressor":
        """Trains in plaintext, with the GIL released. Ctrl-C stops it."""
        values = target_array(y).astype(float)
        if values.ndim != 1:
            raise InputError(f"y has the shape {values.shape}; a model predicts one number")
        check_finite(values)
        self._fit(X, values.tolist())
        return self

    @checked
    def predict(self, X: Any, *, encrypted: bool = False) -> NDArray[np.float64]:
        """The number for each example. With `encrypted`, client and server run under a new key."""
        return np.asarray(self._answers(X, encrypted).values)

    @checked
    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R², in plaintext."""
        predicted, weight = self.predict(X), weights(sample_weight)
        truth = like(predicted, y).astype(float)
        error = np.average((truth - predicted) ** 2, weights=weight)
        variance = np.average((truth - np.average(truth, weights=weight)) ** 2, weights=weight)
        return float(1 - error / variance if variance > 0 else error == 0)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags

        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        return tags


@checked
def load(folder: StrPath) -> Classifier | Regressor:
    """Reads the folder that `save`, `export` or `train` wrote, or `"builtin:sentiment"`."""
    model = _native.Model.load(folder)
    notes = saved_notes(Path(folder), model)

    estimator = Regressor() if model.bundle.task == "regress" else Classifier()
    estimator._fitted = model
    if isinstance(estimator, Classifier):
        labels, classes = model.bundle.labels, np.array(notes.get("classes_", []))
        is_current = sorted(map(str, classes.flat)) == sorted(labels)
        estimator.classes_ = classes if is_current else np.array(labels)
    if "n_features_in_" in notes:
        estimator.n_features_in_ = notes["n_features_in_"]
    if "feature_names_in_" in notes:
        estimator.feature_names_in_ = np.array(notes["feature_names_in_"], dtype=object)
    return estimator


def saved_notes(folder: Path, model: _native.Model) -> dict[str, Any]:
    """What `save` wrote beside this model. Without it, the classes are texts."""
    try:
        notes = json.loads((folder / NOTES).read_bytes())
    except (OSError, ValueError):
        return {}
    return notes if isinstance(notes, dict) and notes.get("model") == model.fingerprint else {}


def one_label(y: NDArray[Any]) -> tuple[NDArray[Any], Targets]:
    if y.dtype.kind == "f":
        check_finite(y)
        if (y != y.round()).any():
            raise InputError("Unknown label type: continuous. To predict numbers, use Regressor")
    if y.dtype == object and not all(isinstance(label, str) for label in y):
        raise InputError("Unknown label type: y mixes kinds or has gaps; give texts, or numbers")

    classes, places = np.unique(y, return_inverse=True)
    if len(classes) == 1:
        raise InputError(f"y has only one class, {classes[0]}")
    names = [str(name) for name in classes]
    return classes, [names[place] for place in places]


def several_labels(y: NDArray[Any]) -> tuple[NDArray[Any], Targets]:
    if not np.isin(y, (0, 1)).all():
        raise InputError("a y with two dimensions holds zeros and ones, a column for each label")
    if not y.any(axis=0).all():
        raise InputError(f"no example has the label in column {y.any(axis=0).argmin()} of y")
    return np.arange(y.shape[1]), [[str(at) for at in np.flatnonzero(row)] for row in y]


def check_finite(y: NDArray[Any]) -> None:
    if not (finite := np.isfinite(y)).all():
        raise InputError(f"y is NaN or infinity for example {finite.argmin() + 1}")


def like(predicted: NDArray[Any], y: ArrayLike) -> NDArray[Any]:
    truth = target_array(y)
    if truth.shape != predicted.shape:
        raise InputError(f"y has the shape {truth.shape}, and the predictions {predicted.shape}")
    return truth


def weights(sample_weight: ArrayLike | None) -> NDArray[np.float64] | None:
    return None if sample_weight is None else np.asarray(sample_weight, dtype=float)
