"""The task circuit on TenSEAL, one thread: a readout of one quartic of each feature.

It takes the number of features, and prints milliseconds as JSON. The peer gets every advantage
that its interface offers: the smallest secure ring, secret-key encryption, full slots, and a quartic
in two products.
"""

import json
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import tenseal
from numpy.polynomial import Polynomial

BATCH = 4096
QUARTIC = Polynomial([0.5, 0.25, -0.05]) * Polynomial([0.1, 1.0, 0.1])
LEADING = QUARTIC.coef[4]

# The monic quartic is (y + x + P)(y + Q) + R with y = x (x + S); its leading factor joins the readout.
_m0, _m1, _m2, _m3 = QUARTIC.coef[:4] / LEADING
S = (_m3 - 1) / 2
Q = _m1 - S * (_m2 - S * S - S)
P = _m2 - S * S - S - Q
R = _m0 - P * Q

spent: dict[str, float] = defaultdict(float)


@contextmanager
def stage(name: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    spent[name] += 1000 * (time.perf_counter() - start)


def monic(x: tenseal.CKKSVector) -> tenseal.CKKSVector:
    y = x * (x + S)
    return (y + x + P) * (y + Q) + R


def main() -> None:
    context = tenseal.context(
        tenseal.SCHEME_TYPE.CKKS,
        poly_modulus_degree=2 * BATCH,
        coeff_mod_bit_sizes=[49, 40, 40, 40, 49],
        encryption_type=tenseal.ENCRYPTION_TYPE.SYMMETRIC,
        n_threads=1,
    )
    context.global_scale = 2.0**40
    context.generate_galois_keys()
    random = np.random.default_rng(1)
    features = random.uniform(-1, 1, (int(sys.argv[1]), BATCH))
    readout = random.uniform(-0.1, 0.1, len(features))
    exact, weights = readout @ QUARTIC(features), (LEADING * readout).tolist()

    # A batch has one ciphertext for each feature, and never rotates.
    scores = None
    for values, weight in zip(features.tolist(), weights):
        with stage("encrypt"):
            x = tenseal.ckks_vector(context, values)
        with stage("eval"):
            term = monic(x) * weight
            scores = term if scores is None else scores.add_(term)
    assert scores is not None
    with stage("decrypt"):
        found = scores.decrypt()
    np.testing.assert_allclose(found, exact, atol=1e-3)

    # A single query has all its features in one ciphertext.
    queries = []
    for values, score in zip(features.T[:9].tolist(), exact):
        with stage("query"):
            found = monic(tenseal.ckks_vector(context, values)).dot(weights).decrypt()
        np.testing.assert_allclose(found, score, atol=1e-3)
        queries.append(spent.pop("query"))
    spent["query"] = statistics.median(queries)
    print(json.dumps({**spent, "tenseal": tenseal.__version__}))


main()
