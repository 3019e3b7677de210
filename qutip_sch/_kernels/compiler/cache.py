"""Compiled kernels on disk.

numba's own cache notices a change only in a function's own file, though the machine code includes
all that the function calls, and it raises on a damaged file or a full disk. Here each entry is
sealed with a hash of itself and of every kernel's source, so one check rejects both the stale and
the damaged. Whatever goes wrong, the kernel is compiled afresh.
"""

import contextlib
import hashlib
import importlib.resources
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)
        elif entry.name.endswith((".py", ".pyc")) and entry.is_file():
            yield entry.read_bytes()


def _fingerprint() -> bytes:
    """Hash the compiler's version, and all the source in and below the folder above this one."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in _sources(importlib.resources.files(__name__.rsplit(".", 2)[0])):
        digest.update(hashlib.sha256(source).digest())
    return digest.digest()


# Taken on import: after an upgrade, a process that is still running compiles the old source.
_FINGERPRINT = _fingerprint()


def _seal(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(_FINGERPRINT + name.encode() + payload).digest()


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """One file for each signature of a function, in the directory that numba chooses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        # The name does not depend on the source, so a new version replaces the old one's files.
        python, checked = sys.implementation.cache_tag, numba.config.BOUNDSCHECK
        variant = repr((signature, codegen.magic_tuple(), python, checked)).encode()
        return Path(self.cache_path, f"{self._stem}.{hashlib.sha256(variant).hexdigest()[:16]}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function, or None if it has to be compiled."""
        context.refresh()
        with contextlib.suppress(Exception):
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
            seal, payload = stored[: len(_FINGERPRINT)], stored[len(_FINGERPRINT) :]
            if seal == _seal(path.name, payload):
                return self._impl.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled function if that is possible; other processes never see a part."""
        with contextlib.suppress(Exception):
            if not self._impl.check_cachable(compiled):
                return
            path = self._path(signature, compiled.codegen)
            payload = serialize.dumps(self._impl.reduce(compiled))
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
            try:
                draft.write_bytes(_seal(path.name, payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
