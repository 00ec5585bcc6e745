"""aeon's MiniRocket, one thread.

It takes the number of features and a file with one recording a line, and prints as JSON the
milliseconds to transform them all: the fastest of several runs, after its code has been compiled.
"""

import json
import sys
import timeit
from pathlib import Path

import aeon
import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket

RUNS = 5


def main() -> None:
    features, lines = int(sys.argv[1]), Path(sys.argv[2]).read_text().splitlines()
    by_step = np.array([json.loads(line)["features"] for line in lines], dtype=np.float32)
    recordings = np.ascontiguousarray(by_step.transpose(0, 2, 1))

    rocket = MiniRocket(n_kernels=features, n_jobs=1, random_state=0).fit(recordings)
    assert rocket.transform(recordings).shape == (len(recordings), features)
    seconds = min(timeit.repeat(lambda: rocket.transform(recordings), number=1, repeat=RUNS))
    print(json.dumps({"transform": 1000 * seconds, "aeon": aeon.__version__}))


main()
