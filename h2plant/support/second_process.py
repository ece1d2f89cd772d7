"""Python work on another core. Threads cannot do that, as they take turns in the interpreter.

A task may have no effect but its answer. If it fails over there, for any reason, it runs again
here, so that errors are raised as if there were no second process.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from typing import IO, Any

from h2plant.support.background import Answer

_LENGTH_BYTES = 8
_sender: ContextVar[Callable[[bytes], Callable[[], bytes]] | None] = ContextVar(
    "second_process", default=None
)


def start_apart(task: Callable[..., Answer], *arguments: Any) -> Callable[[], Answer]:
    """Returns a function that waits for the answer. With no second process, it does the work."""
    here = partial(task, *arguments)
    if (send := _sender.get()) is None:
        return cache(here)
    reply = send(pickle.dumps(here, pickle.HIGHEST_PROTOCOL))
    return cache(lambda: pickle.loads(reply()) if reply() else here())


def load_apart(module: str) -> None:
    """Have the second process import a module that a later task needs."""
    start_apart(_load, module)


def end_second_process() -> None:
    """Free its memory. Later tasks run here."""
    if send := _sender.get():
        send(b"")


@contextmanager
def second_process() -> Iterator[None]:
    """Inside the block, `start_apart` sends its tasks to a new process, which does them in turn."""
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", code, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError:
        yield
        return

    def exchange(message: bytes) -> bytes:
        assert process.stdin and process.stdout
        try:
            _write(process.stdin, message)
            return _read(process.stdout)
        except (OSError, MemoryError, OverflowError):  # text printed at its start is a huge length
            process.kill()
            return b""

    courier = ThreadPoolExecutor(1, "h2size-second-process")
    token = _sender.set(lambda message: courier.submit(exchange, message).result)
    try:
        yield
    finally:
        _sender.reset(token)
        process.kill()
        courier.shutdown(cancel_futures=True)
        with suppress(OSError), process:  # closes the pipes
            pass


def serve() -> None:
    """The second process. It ends when the pipe closes, however the first one ends."""
    gc.disable()  # it lives briefly, and imports make many objects
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 0)  # no task may read from or print into the pipes
    os.dup2(2, 1)
    while message := _read(tasks):
        try:
            answer = pickle.dumps(pickle.loads(message)(), pickle.HIGHEST_PROTOCOL)
        except Exception:
            answer = b""
        _write(answers, answer)


def _load(module: str) -> None:
    import_module(module)


def _write(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES))
    pipe.write(message)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    """Nothing if the other side ended before the message did."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    return message if len(message := pipe.read(length)) == length else b""
