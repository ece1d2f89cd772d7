"""Work that goes on beside the caller's, while that waits for a kernel or for the compiler."""

import os
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from functools import cache, partial
from typing import Any, Self, TypeVar

from h2plant.support.progress import listening

Answer = TypeVar("Answer")

chosen_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Background:
    """Threads that start their tasks in order, with the caller's context but no progress.

    When the block ends, what is not begun is dropped, and what is under way stops at its next
    report of progress. With no ``threads``, a task runs when its answer is first asked for.
    """

    def __init__(self, threads: int = 1) -> None:
        self._pool = ThreadPoolExecutor(threads, "h2size-background") if threads else None
        self._has_ended = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended = True
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, task: Callable[..., Answer], *arguments: Any) -> Callable[[], Answer]:
        """Returns a function that waits for the answer, or raises what the task raised."""
        work = partial(copy_context().run, self._quietly, task, *arguments)
        return self._pool.submit(work).result if self._pool else cache(work)

    def _quietly(self, task: Callable[..., Answer], *arguments: Any) -> Answer:
        with listening(self._stop_if_ended):
            return task(*arguments)

    def _stop_if_ended(self, *_: Any) -> None:
        if self._has_ended:
            raise CancelledError
