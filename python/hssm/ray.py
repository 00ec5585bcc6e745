"""Evaluates stored requests on Ray's workers, none of which holds a secret key.

On a cluster, install hssm on every node, and write to a folder that all nodes mount. The model and
the evaluation keys travel through Ray.

>>> ray.init("auto")
>>> requests = ray.data.read_binary_files("s3://bucket/requests", include_paths=True)
>>> hssm.ray.evaluate("m", eval_keys, requests, "/mnt/shared/replies", workers=64, threads=2)

It has been run only on one machine, with two workers and local files.
"""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from hssm import _native
from hssm._base import Estimator, StrPath, model_of
from hssm._errors import Error, FileError, InputError, MessageError, checked

try:
    import ray
    import ray.data
except ModuleNotFoundError as cause:
    raise ImportError("hssm.ray needs Ray Data: pip install 'ray[data]'") from cause

__all__ = ["Report", "evaluate"]

#: In the folder of replies: the fingerprint of the model that answers, and replies being written.
MODEL = ".model"
DRAFTS = ".drafts"
#: The limit of the format.
MAX_REQUEST_BYTES = 4 << 30
#: The evaluation keys that a worker keeps loaded.
LOADED_KEYS = 4


@dataclass(frozen=True, kw_only=True)
class Report:
    """What became of each request, by its name.

    Attributes:
        answered: Those that were evaluated.
        kept: Those whose reply was there already: from an earlier job, or a worker that then died.
        failed: The others, each with the cause.
    """

    answered: list[str]
    kept: list[str]
    failed: dict[str, str]


@checked
def evaluate(
    model: StrPath | Estimator,
    eval_keys: bytes | Iterable[bytes],
    requests: "StrPath | ray.data.Dataset",
    out: StrPath,
    *,
    workers: int = 2,
    threads: int = 1,
) -> Report:
    """Writes the reply to each request into `out`, under the request's name.

    A reply is written whole or not at all, and one that is there is kept. So the same call resumes
    a job that was stopped, and Ray repeats only the unfinished work of a worker that dies. A
    request that fails is listed with its cause, and the rest go on.

    Args:
        model: A model's folder, `"builtin:NAME"`, or an estimator. It is sent to the workers.
        eval_keys: The `eval_key` of the client, or those of several.
        requests: A folder, in which each file but the hidden ones is a request. Or a Dataset with
            the columns `bytes` and `name`; or `path`, whose last part is then the name.
        out: A folder that all workers share. It belongs to one model, and to one request for each
            name.
        workers: The number of actors. Each loads the model once.
        threads: The CPUs of each.
    """
    if workers < 1 or threads < 1:
        raise InputError("workers and threads must each be at least 1")
    native, replies = model_of(model), Path(out).resolve()
    # This refuses a secret key, before anything leaves the process.
    several = [eval_keys] if isinstance(eval_keys, bytes) else eval_keys
    keys = {_native.key_set_of_key(key): key for key in several}

    with files():
        if isinstance(requests, ray.data.Dataset):
            folder, dataset = None, requests
        else:
            folder = Path(requests).resolve()
            dataset = listing(folder, replies)
        claim(replies, native.fingerprint)

    shared = ray.put(native), {name: ray.put(key) for name, key in keys.items()}
    outcomes = dataset.map(
        Worker,
        fn_constructor_args=(*shared, folder, replies, threads),
        compute=ray.data.ActorPoolStrategy(size=workers),
        num_cpus=threads,
    ).take_all()
    shutil.rmtree(replies / DRAFTS, ignore_errors=True)
    return report(outcomes)


class Worker:
    """An actor, with the model loaded."""

    def __init__(
        self, model: Any, keys: dict[str, Any], folder: Path | None, out: Path, threads: int
    ) -> None:
        os.environ["RAYON_NUM_THREADS"] = str(threads)
        self.server = _native.Server(ray.get(model))
        self.keys, self.folder, self.out = keys, folder, out
        self.session = lru_cache(LOADED_KEYS)(self.load_key)

    def __call__(self, row: dict[str, Any]) -> dict[str, str]:
        name = str(row["name"]) if "name" in row else PurePosixPath(row["path"]).name
        try:
            return {"name": name, "outcome": self.answer(name, row), "cause": ""}
        except Error as cause:
            return {"name": name, "outcome": "failed", "cause": str(cause)}

    @checked
    def answer(self, name: str, row: dict[str, Any]) -> str:
        if not is_visible(PurePosixPath(name)):
            raise InputError("a name is a relative path, with no part that starts with a dot")
        with files():
            if (self.out / name).exists():
                return "kept"
            request = row["bytes"] if self.folder is None else read(self.folder / name)
            request = request.tobytes() if isinstance(request, np.ndarray) else request
            reply = self.session(_native.key_set_of_request(request)).evaluate(request)
            write(self.out, name, reply)
        return "answered"

    def load_key(self, key_set: str) -> _native.Session:
        if key_set not in self.keys:
            raise MessageError(f"it was made under key set {key_set}, which eval_keys lacks")
        return self.server.session(ray.get(self.keys[key_set]))


def listing(folder: Path, out: Path) -> "ray.data.Dataset":
    """The names of the requests. A worker reads one only if it has no reply yet."""
    if out.is_relative_to(folder) or folder.is_relative_to(out):
        raise InputError("requests and out must be separate folders, neither inside the other")
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    names = sorted(path.as_posix() for path in paths if is_visible(path))
    if not names:
        raise FileError(f"{folder} is no folder, or holds no request")
    return ray.data.from_items([{"name": name} for name in names])


def claim(out: Path, fingerprint: str) -> None:
    """A file in `out` counts as a reply of this model, so the folder may hold nothing else."""
    out.mkdir(parents=True, exist_ok=True)
    if not any(is_visible(path.relative_to(out)) for path in out.iterdir()):
        write(out, MODEL, fingerprint.encode())
    elif not (out / MODEL).exists() or (out / MODEL).read_text() != fingerprint:
        raise FileError(f"{out} holds files that are no replies of this model; name another folder")


def report(outcomes: list[dict[str, str]]) -> Report:
    counts = Counter(row["name"] for row in outcomes)
    failed = {row["name"]: row["cause"] for row in outcomes if row["outcome"] == "failed"}
    for name, count in counts.items():
        if count > 1:
            failed[name] = f"{count} requests have this name, and at most one has its reply"

    def names(outcome: str) -> list[str]:
        return sorted({row["name"] for row in outcomes if row["outcome"] == outcome} - set(failed))

    return Report(answered=names("answered"), kept=names("kept"), failed=failed)


def is_visible(path: PurePosixPath | Path) -> bool:
    hidden = any(part.startswith(".") for part in path.parts)
    return bool(path.parts) and not path.is_absolute() and not hidden


def read(path: Path) -> bytes:
    if path.stat().st_size > MAX_REQUEST_BYTES:
        raise InputError(f"a request has at most {MAX_REQUEST_BYTES} bytes")
    return path.read_bytes()


def write(out: Path, name: str, content: bytes) -> None:
    """All or nothing. What a killed worker leaves is a draft, which the job removes at its end."""
    for folder in (out / DRAFTS, (out / name).parent):
        folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out / DRAFTS) as stage:
        with open(Path(stage, "draft"), "wb") as draft:
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
        os.replace(draft.name, out / name)


@contextmanager
def files() -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise FileError(str(cause)) from cause
