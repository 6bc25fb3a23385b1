"""Packs a job for another process, together with what this one has registered."""

import io
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np

from fishmod.arrays import Array
from fishmod.registry import Additions, registry


class UndeliverableError(Exception):
    """A job cannot be packed here, or cannot be unpacked by a worker."""


def pack(job: Any) -> Array:
    """As one array, which joblib maps into local workers and scatters to a cluster's once."""
    # A replicate may look up a formula function, a curve, an interval or an estimator by its name.
    additions = registry.additions()
    own_modules = {name for name in additions.modules if not _is_installed(name)}
    try:
        with _sent_whole(own_modules):
            return _pickled(additions, job)
    except UndeliverableError:
        if not own_modules:
            raise
    # A module that holds a lock or an open file may still be one that workers can import.
    return _pickled(additions, job)


def unpack(parcel: Array) -> Any:
    stream = io.BytesIO(parcel.data)
    try:
        # These come first, because unpacking a formula looks up its functions.
        pickle.load(stream).install()
        return pickle.load(stream)
    except Exception as error:
        raise UndeliverableError(f"{type(error).__name__}: {error}") from error


def _pickled(additions: Additions, job: Any) -> Array:
    stream = io.BytesIO()
    try:
        cloudpickle.dump(additions, stream)
        cloudpickle.dump(job, stream)
    except Exception as error:
        raise UndeliverableError(f"{type(error).__name__}: {error}") from error
    return np.frombuffer(stream.getvalue(), np.uint8)


def _is_installed(module: str) -> bool:
    path = getattr(sys.modules.get(module), "__file__", None)
    if path is None:
        return module in sys.builtin_module_names
    return (
        module.partition(".")[0] == "fishmod"
        or path.startswith(sysconfig.get_path("stdlib"))
        or "site-packages" in path
        or "dist-packages" in path
    )


@contextmanager
def _sent_whole(modules: set[str]) -> Iterator[None]:
    """Pickle these modules' code, and not just its names: a worker may not find their files."""
    names = (modules & set(sys.modules)) - cloudpickle.list_registry_pickle_by_value()
    for name in names:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        yield
    finally:
        for name in names:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
