import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import hssm

TEXTS = [f"the {noun} is {word}" for noun in ("film", "plot", "cast") for word in ("good", "dull")]
MOODS = ["yes", "no"] * 3


def light(kind=hssm.Classifier, **params):
    return kind("light", verbose=False, **params)


def vectors(count, seed):
    X = np.random.default_rng(seed).uniform(-1, 1, (count, 4))
    return X, 100 + 20 * X[:, 0] - 10 * X[:, 2]


# A narrow filter bank is quick, and the shortest vectors get none.
@pytest.mark.filterwarnings("ignore:--width")
@parametrize_with_checks([light(width=84), light(hssm.Regressor, width=84)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_encrypted_probabilities_are_the_plaintext_ones(model, waves):
    X, y = waves
    assert (model.predict(X, encrypted=True) == y).all()
    exact, found = model.predict_proba(X), model.predict_proba(X, encrypted=True)
    np.testing.assert_allclose(found, exact, atol=1e-3)
    assert (found != exact).any() and exact.max(axis=1).min() > 0.5


def test_a_regression_keeps_its_units_under_encryption():
    model, (X, y) = light(hssm.Regressor).fit(*vectors(200, 1)), vectors(20, 2)
    assert model.score(X, y) > 0.99
    np.testing.assert_allclose(model.predict(X, encrypted=True), model.predict(X), atol=0.02)


def test_several_labels_are_a_row_of_zeros_and_ones():
    X, _ = vectors(300, 1)
    y = (X[:, :3] > 0).astype(int)
    model = light().fit(X, y)
    assert (model.predict(X, encrypted=True) == y).mean() > 0.9


@pytest.mark.parametrize(
    "container", [list, np.array, pd.Series, lambda texts: pd.DataFrame({"review": texts})]
)
def test_texts_come_in_any_container(container):
    model = hssm.Classifier(embeddings="scratch", epochs=30, verbose=False)
    assert list(model.fit(container(TEXTS), MOODS).predict(container(["so dull"]))) == ["no"]


def test_recordings_may_be_ragged_and_their_channels_are_found_by_name(waves, tmp_path):
    X, y = waves
    frames = [pd.DataFrame(x[at % 5 :], columns=list("xyz")) for at, x in enumerate(X)]
    light(width=84).fit(frames, y).save(tmp_path / "m")
    model = hssm.load(tmp_path / "m")

    exact = model.predict_proba([frame.to_numpy() for frame in frames])
    shuffled = [frame[list("zxy")].assign(battery=1.0) for frame in frames]
    nested = pd.DataFrame({name: [frame[name] for frame in frames] for name in "yzx"})
    assert (model.predict_proba(shuffled) == exact).all()
    assert (model.predict_proba(nested) == exact).all()
    with pytest.raises(hssm.InputError, match=r"\['y'\] are missing"):
        model.predict([frames[0][["x", "z"]]])


def test_a_tables_columns_are_found_by_name():
    X, y = vectors(50, 1)
    table = pd.DataFrame(X, columns=list("abcd"))
    model = light(hssm.Regressor).fit(table, y)
    assert (model.predict(table[list("dcba")]) == model.predict(X)).all()


def test_it_works_in_pipelines_and_searches():
    X, y = vectors(90, 1)
    pipeline = make_pipeline(StandardScaler(), light())
    assert cross_val_score(pipeline, X, y > 100, cv=3, scoring="roc_auc").min() > 0.95

    search = GridSearchCV(
        light(hssm.Regressor), {"recipe": ["light"], "random_state": [1, 2]}, cv=2
    )
    assert search.fit(X, y).best_score_ > 0.95
    assert clone(search.best_estimator_).get_params() == search.best_estimator_.get_params()


def test_a_saved_or_pickled_model_keeps_the_types_of_its_classes(model, folder, waves):
    X, y = waves
    for copy in (hssm.load(folder), pickle.loads(pickle.dumps(model))):
        assert copy.predict(X).tolist() == y.tolist()
        assert (copy.predict_proba(X) == model.predict_proba(X)).all()


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        ("one text", "not one str"),
        ([], "no examples"),
        (["a text"], "numeric"),
        ([np.zeros((5, 2))], "width 3"),
        ([np.zeros((5, 3)), np.zeros((5, 4))], "example 2"),
        ([np.zeros((5, 3)), np.full((5, 3), np.nan)], "example 2: feature 1 of step 1 is NaN"),
        ([np.full((5, 3), 1e300)], "is inf"),
        (["a text", None], "example 2 is None"),
        (["\ud800"], "surrogates"),
        (7, "not iterable"),
    ],
)
def test_bad_examples_are_named(model, X, cause):
    with pytest.raises(hssm.InputError, match=cause):
        model.predict(X)


@pytest.mark.parametrize(
    ("params", "kind", "cause"),
    [
        ({"recipe": "huge"}, hssm.InputError, "possible values"),
        ({"epochs": -1}, hssm.InputError, "--epochs"),
        ({"flags": ["--colour"]}, hssm.InputError, "--colour"),
        ({"recipe": "deep", "layers": 1}, hssm.InputError, "at least 2 layers"),
        ({"flags": ["--label-names=yes=good"]}, hssm.InputError, "those of y"),
        ({"embeddings": "no/such.vec"}, hssm.Error, "no/such.vec"),
        ({}, hssm.NetworkError, "builtin:sentiment"),
    ],
)
def test_a_failed_fit_names_the_cause_and_leaves_no_model(params, kind, cause):
    model = hssm.Classifier(verbose=False, **params)
    with pytest.raises(kind, match=cause):
        model.fit(TEXTS, MOODS)
    with pytest.raises(hssm.NotFittedError):
        model.predict(TEXTS)


def test_a_silent_fit_still_warns_of_a_parameter_that_it_ignores():
    with pytest.warns(UserWarning, match="--width .* is ignored"):
        light(hssm.Regressor, width=84).fit(*vectors(20, 1))


ENDLESS = """
import signal, threading, time, hssm

# A job in the background starts with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)

def tick():
    time.sleep(1)
    print("another thread runs", flush=True)

threading.Thread(target=tick).start()
try:
    hssm.Classifier(embeddings="scratch", epochs=1_000_000).fit(["good", "bad"] * 50, [0, 1] * 50)
except KeyboardInterrupt:
    # Once the work has stopped, a wait costs next to no processor time.
    while True:
        before = time.process_time()
        time.sleep(0.5)
        if time.process_time() - before < 0.01:
            break
    print("stopped")
"""


def test_training_releases_the_gil_and_stops_on_ctrl_c():
    child = subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE, text=True)
    watchdog = threading.Timer(120, child.kill)
    watchdog.start()
    assert child.stdout.readline() == "another thread runs\n"
    child.send_signal(signal.SIGINT)
    assert child.communicate()[0] == "stopped\n"
    watchdog.cancel()


def test_training_shows_its_progress_unless_it_is_told_not_to(capfd):
    for verbose in (True, False):
        hssm.Classifier(embeddings="scratch", epochs=2, verbose=verbose).fit(TEXTS, MOODS)
        assert ("epoch 2/2" in capfd.readouterr().err) == verbose
