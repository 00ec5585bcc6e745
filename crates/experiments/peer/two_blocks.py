"""Two dense public-decay blocks on one text, on Microsoft SEAL and one thread.

    w_t = (1 + G x_t) * (U x_t)                the features to a quarter as many channels
    h_t = a * h_(t-1) + (1 - a) * w_(t-1)      a is public, and one for each channel
    z_t = [h_t, w_t]
    score = sum over t and channels of (1 + G' z_t) * (U' z_t)

The whole text is one ciphertext, whose slot `lane * steps + t` holds feature `lane` of token `t`.
A text that is smaller than the ciphertext repeats. Weights are encoded beforehand.

It takes a JSON file of sizes, weights and inputs, and prints scores, milliseconds and bytes as JSON.
SEAL's bindings serialise only to files, and always compress, so the arithmetic is also timed alone.
"""

import json
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tenseal
import tenseal.sealapi as seal
from numpy.typing import NDArray

Array = NDArray[np.float64]

RING = 16384
SLOTS = RING // 2
PRIME_BITS = [50, 36, 36, 36, 36, 36, 50]
SCALE = 2.0**36


@dataclass
class Model:
    """Each matrix has the gate's rows, then the write's."""

    first: Array
    decay: Array
    second: Array

    def score(self, x: Array) -> float:
        state, score = np.zeros(len(self.decay)), 0.0
        for step in x:
            gate, write = np.split(self.first @ step, 2)
            written = (1 + gate) * write
            gate, write = np.split(self.second @ np.concatenate([state, written]), 2)
            score += float((1 + gate) @ write)
            state = self.decay * state + (1 - self.decay) * written
        return score


@dataclass
class Diagonals:
    """The linear map `sum of diagonal[j] * rotate(x, j * stride)`, in baby and giant steps."""

    stride: int
    groups: list[list[seal.Plaintext]]

    def shifts(self) -> set[int]:
        return {self.stride, self.stride * len(self.groups[0])}


class Circuit:
    def __init__(self, model: Model, steps: int) -> None:
        parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.CKKS)
        parameters.set_poly_modulus_degree(RING)
        parameters.set_coeff_modulus(seal.CoeffModulus.Create(RING, PRIME_BITS))
        self.context = seal.SEALContext(parameters, True, seal.SEC_LEVEL_TYPE.TC128)
        self.encoder = seal.CKKSEncoder(self.context)
        self.evaluator = seal.Evaluator(self.context)
        self.levels = [self.context.first_context_data()]
        for _ in range(4):
            self.levels.append(self.levels[-1].next_context_data())

        channels, lanes = len(model.decay), model.first.shape[1]
        lane, step = np.divmod(np.arange(SLOTS) % (lanes * steps), steps)
        self.steps, self.channels, self.lane, self.step = steps, channels, lane, step

        # After the first product the lanes hold w four times over. The scan makes them h, w, w, h.
        is_state = np.isin(lane // channels, (0, 3))
        a = model.decay[lane % channels]
        column = lane % channels + np.where(is_state, 0, channels)
        row = lane % (2 * channels)
        first = [model.first[row, (lane + j) % lanes] for j in range(2 * channels)]
        lags = [is_state * (step >= lag) * (1 - a) * a ** (lag - 1) for lag in range(1, steps)]
        second = [model.second[row, np.roll(column, -j * steps)] for j in range(channels)]
        self.first = self.diagonals(first, stride=steps, level=0)
        self.scan = self.diagonals([np.where(is_state, 0.0, 1.0), *lags], stride=-1, level=2)
        self.second = self.diagonals(second, stride=steps, level=3)

        self.generator = seal.KeyGenerator(self.context)
        self.secret = self.generator.secret_key()
        self.relinearisation, self.rotations = seal.RelinKeys(), seal.GaloisKeys()

    def load_keys(self, path: Path) -> int:
        """Makes the seeded keys, loads them as a server would, and gives their bytes."""
        shifts = {self.channels * self.steps, 2 * self.channels * self.steps}
        shifts |= self.first.shifts() | self.scan.shifts() | self.second.shifts()
        elements = sorted({pow(3, shift % SLOTS, 2 * RING) for shift in shifts})
        size = 0
        for seeded, loaded in [
            (self.generator.create_relin_keys(), self.relinearisation),
            (self.generator.create_galois_keys(elements), self.rotations),
        ]:
            seeded.save(str(path))
            loaded.load(self.context, str(path))
            size += path.stat().st_size
        return size

    def encode(self, values: Array, level: object, scale: float = SCALE) -> seal.Plaintext:
        plain = seal.Plaintext()
        self.encoder.encode(values.tolist(), level, scale, plain)
        return plain

    def diagonals(self, values: list[Array], stride: int, level: int) -> Diagonals:
        # The square root of their number, rounded up to a power of two.
        babies = 1 << (len(values).bit_length() // 2)
        at = self.levels[level].parms_id()
        groups = [
            [self.encode(np.roll(v, giant * stride), at) for v in values[giant : giant + babies]]
            for giant in range(0, len(values), babies)
        ]
        return Diagonals(stride, groups)

    def apply(self, name: str, *operands: object) -> seal.Ciphertext:
        result = seal.Ciphertext()
        getattr(self.evaluator, name)(*operands, result)
        return result

    def rotate(self, x: seal.Ciphertext, shift: int) -> seal.Ciphertext:
        return self.apply("rotate_vector", x, shift, self.rotations)

    def linear(self, x: seal.Ciphertext, matrix: Diagonals) -> seal.Ciphertext:
        babies = [x]
        for _ in matrix.groups[0][1:]:
            babies.append(self.rotate(babies[-1], matrix.stride))
        total = None
        for group in reversed(matrix.groups):
            terms = [self.apply("multiply_plain", *pair) for pair in zip(babies, group)]
            if total is not None:
                terms.append(self.rotate(total, matrix.stride * len(babies)))
            total = self.apply("add_many", terms)
        return self.apply("rescale_to_next", total)

    def gated(self, x: seal.Ciphertext, matrix: Diagonals) -> seal.Ciphertext:
        """`(1 + G x) * (U x)`, not relinearised. Each half of the lanes sums half of the inputs."""
        halves = self.linear(x, matrix)
        paths = self.apply("add", halves, self.rotate(halves, 2 * self.channels * self.steps))
        is_gate = self.lane % (2 * self.channels) < self.channels
        ones = self.encode(is_gate.astype(np.float64), paths.parms_id(), paths.scale)
        self.evaluator.add_plain_inplace(paths, ones)
        return self.apply("multiply", paths, self.rotate(paths, self.channels * self.steps))

    def encrypt(self, x: Array, request: Path) -> None:
        plain = self.encode(x[self.step, self.lane], self.levels[0].parms_id())
        seal.Encryptor(self.context, self.secret).encrypt_symmetric(plain).save(str(request))

    def read(self, path: Path) -> seal.Ciphertext:
        ciphertext = seal.Ciphertext()
        ciphertext.load(self.context, str(path))
        return ciphertext

    def evaluate(self, request: seal.Ciphertext) -> seal.Ciphertext:
        written = self.apply("relinearize", self.gated(request, self.first), self.relinearisation)
        mixed = self.linear(self.apply("rescale_to_next", written), self.scan)
        return self.gated(mixed, self.second)

    def serve(self, request: Path, reply: Path) -> tuple[float, float]:
        """Gives the milliseconds from bytes to bytes, and those of the arithmetic alone."""
        start = time.perf_counter()
        ciphertext = self.read(request)
        loaded = time.perf_counter()
        score = self.evaluate(ciphertext)
        evaluated = time.perf_counter()
        score.save(str(reply))
        return 1e3 * (time.perf_counter() - start), 1e3 * (evaluated - loaded)

    def decrypt(self, reply: Path) -> float:
        """The client adds the slots up, which spares the server 13 rotations."""
        plain = seal.Plaintext()
        seal.Decryptor(self.context, self.secret).decrypt(self.read(reply), plain)
        copies = SLOTS / (self.channels * self.steps)
        return float(sum(self.encoder.decode_double(plain))) / copies


def main() -> None:
    task = json.loads(Path(sys.argv[1]).read_text())
    rows, steps = 2 * task["channels"], task["steps"]
    first, second = (np.reshape(task[name], (rows, -1)) for name in ("first", "second"))
    model = Model(first, np.array(task["decay"]), second)
    inputs = list(np.reshape(task["inputs"], (-1, steps, task["features"])))
    circuit = Circuit(model, steps)

    with tempfile.TemporaryDirectory() as folder:
        keys, request, reply = (Path(folder, name) for name in ("keys", "request", "reply"))
        key_bytes = circuit.load_keys(keys)

        # The first query only warms up.
        times, scores = [], []
        for x in [inputs[0], *inputs]:
            circuit.encrypt(x, request)
            times.append(circuit.serve(request, reply))
            scores.append(circuit.decrypt(reply))
        report = {
            "scores": scores[1:],
            "exact": [model.score(x) for x in inputs],
            "server_ms": statistics.mean(whole for whole, _ in times[1:]),
            "eval_ms": statistics.mean(arithmetic for _, arithmetic in times[1:]),
            "request_bytes": request.stat().st_size,
            "reply_bytes": reply.stat().st_size,
            "key_bytes": key_bytes,
            "tenseal": tenseal.__version__,
        }
    print(json.dumps(report))


main()
