"""Settings of the whole process, for when the command has one of its own."""

import atexit
import ctypes
import gc
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from h2plant.support.background import usable_cores
from h2plant.support.second_process import load_apart, second_process
from h2size.cli.compilation_cache import cache_compilation

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_KEPT_BYTES = 2**27

_is_own: ContextVar[bool] = ContextVar("is_own_process", default=False)


def tune_own_process(command: str) -> None:
    _is_own.set(True)
    cache_compilation()
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # idle, its threads spin for 0.1 s
    # Imports make half a million lasting objects. Searching them for garbage, as they are made
    # and again at the exit, took a tenth of a default run. One sizing leaves little garbage.
    gc.set_threshold(1_000_000 if command in ("size", "demo") else 100_000)
    atexit.register(gc.freeze)
    if glibc := _glibc():
        # Keep freed arrays for the next ones, since fresh pages cost more than the work on them.
        mallopt = glibc.mallopt
        if mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES):  # an old glibc refuses so much
            mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
            mallopt(_M_ARENA_MAX, 1)  # those of other threads hold no more than 64 MB


def release_freed_memory() -> None:
    """Arrays above `_KEPT_BYTES` cannot reuse it."""
    if _is_own.get() and (glibc := _glibc()):
        glibc.malloc_trim(0)


def _glibc() -> ctypes.CDLL | None:
    is_glibc = sys.platform == "linux" and platform.libc_ver()[0] == "glibc"
    return ctypes.CDLL(None) if is_glibc else None


@contextmanager
def using_a_second_core(*modules: str) -> Iterator[None]:
    """A second process, which begins by importing these. None where a program called `main`."""
    with second_process() if _is_own.get() and usable_cores() > 1 else nullcontext():
        for module in modules:
            load_apart(module)
        yield
