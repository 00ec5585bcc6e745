"""Tells walking from running under encryption: in whole recordings, and then as a stream."""

import numpy as np
from numpy.typing import NDArray

import hssm

random = np.random.default_rng(1)


def recording(activity: str) -> NDArray[np.float64]:
    """A simulated accelerometer: `[steps, 3]`, of any length."""
    pace, force = {"walk": (0.4, 1.0), "run": (0.9, 2.5)}[activity]
    phases = pace * np.arange(random.integers(40, 60))[:, None] + random.uniform(0, 7, 3)
    return np.asarray(force * np.sin(phases) + random.normal(0, 0.3, phases.shape))


activities = ["walk", "run"] * 20
recordings = [recording(activity) for activity in activities]

# Cross-validation chooses the model. `encrypted=True` plays client and server in this process.
model = hssm.Classifier().fit(recordings, activities)
found = model.predict([recording("run"), recording("walk")], encrypted=True)
print("recordings:", *found)
assert list(found) == ["run", "walk"]

# A model with a step for each sample can also keep an encrypted state, for as long as you like.
live = hssm.Classifier("light", per_token=True).fit(recordings, activities)
client = hssm.Client(live, stream=True)
stream = hssm.Server(live).open_stream(client.eval_key)
for activity in ["walk", "run"]:
    stream.push(client.encrypt([recording(activity)]))
    [label] = client.decrypt(stream.read_out()).labels
    print(f"after {stream.steps} steps: {label}")
    assert label == activity
