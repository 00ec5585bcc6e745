"""What `save` wrote in release 0.1.1, which every later version must open."""

from pathlib import Path

import pandas as pd

import hssm


def test_a_saved_classifier_keeps_its_classes_and_columns():
    model = hssm.load(Path(__file__).parent / "v2" / "classifier")
    assert model.classes_.tolist() == [2, 10]
    assert (model.n_features_in_, model.feature_names_in_.tolist()) == (2, ["x", "y"])

    rows = pd.DataFrame({"x": [-0.8, 0.8], "y": [0.0, 0.0]})
    assert model.predict(rows, encrypted=True).tolist() == [2, 10]
