"""What a model says of some examples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hssm import _native


@dataclass(frozen=True, eq=False)
class Answers:
    """The answers to some examples, in their order."""

    #: The class of each, spelled as in training. For a regression, the name of its value.
    labels: list[str]
    #: `[examples, classes]`, in the order of `classes`.
    scores: NDArray[np.float64]
    #: The model's labels.
    classes: list[str]
    #: The number predicted for each, by a regression.
    values: NDArray[np.float64] | None
    #: All the labels of each, from a model that gives several.
    label_sets: list[list[str]] | None
    #: The plan's figure for the error of each example's scores.
    error_bounds: NDArray[np.float64]
    #: Whether an error that large could have changed the answer.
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
