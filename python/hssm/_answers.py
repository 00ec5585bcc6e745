"""What a model says of some examples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hssm import _native


@dataclass(frozen=True, eq=False, kw_only=True)
class Answers:
    """The answers to some examples, in their order.

    Attributes:
        labels: The class of each, spelled as in training. For a regression, its value as text.
        scores: `[examples, classes]`, in the order of `classes`. For a regression, the values.
        classes: The model's labels. A regression has one, the name of its value.
        values: The number predicted for each, by a regression.
        label_sets: All the labels of each, from a model that gives several.
        error_bounds: How far encryption may have moved each example's scores: a bound, or for a
            deep model an estimate.
        too_close_to_call: Whether an error that large could have changed the answer.
    """

    labels: list[str]
    scores: NDArray[np.float64]
    classes: list[str]
    values: NDArray[np.float64] | None
    label_sets: list[list[str]] | None
    error_bounds: NDArray[np.float64]
    too_close_to_call: NDArray[np.bool_]


def answers(native: _native.Answers, bundle: _native.Bundle) -> Answers:
    is_multiple = bundle.task == "multi-label"
    return Answers(
        labels=native.labels(),
        scores=np.array(native.scores()),
        classes=bundle.labels,
        values=np.array(native.values()) if bundle.task == "regress" else None,
        label_sets=[labels or [] for labels in native.label_sets()] if is_multiple else None,
        error_bounds=np.array(native.error_bounds()),
        too_close_to_call=np.array(native.too_close_to_call()),
    )
