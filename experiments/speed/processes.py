"""Each measurement in a fresh process, with its time and peak memory."""

import math
import multiprocessing
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import BrokenBarrierError
from typing import Any, NamedTuple

import psutil

from experiments.speed.records import Timing

ROOT = Path(__file__).resolve().parents[2]
HAS_AFFINITY = hasattr(os, "sched_setaffinity")
CORES = len(os.sched_getaffinity(0)) if HAS_AFFINITY else os.cpu_count() or 1

_barrier: Any = None


class Run(NamedTuple):
    answer: Any
    cold_s: float
    warm_s: float | None
    peak_gb: float

    def timing(self, work: str, code: str, note: str = "") -> Timing:
        return Timing(work, code, self.warm_s, self.cold_s, self.peak_gb, note)


def timed(work: Callable[[], Any], repeats: int) -> Run:
    """The first call, which is cold in a fresh process, and the best of ``repeats`` more."""
    if _barrier is not None:
        _barrier.wait()  # processes that share the machine start together
    seconds = []
    for _ in range(1 + repeats):
        answer = None  # or two answers would count towards the peak
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return Run(answer, seconds[0], min(seconds[1:], default=None), peak_gb(os.getpid()))


def timed_on(device: str, work: Callable[[], Any], repeats: int, threads: int | None = None) -> Run:
    """`timed`, for work that runs the simulator."""
    import surrogate

    with surrogate.running_on(device, threads):
        return timed(work, repeats)


def peak_gb(pid: int) -> float:
    """The most resident memory that a process has held so far."""
    if sys.platform == "linux":  # getrusage would include the parent's peak
        status = Path(f"/proc/{pid}/status").read_text(encoding="utf-8")
        found = re.search(r"VmHWM:\s*(\d+)", status)
        return int(found[1]) * 1024 / 1e9 if found else 0.0
    if sys.platform == "darwin" and pid == os.getpid():
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    memory = psutil.Process(pid).memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 1e9


def in_turns(contenders: Mapping[str, Callable[[], Run]], rounds: int) -> dict[str, Run]:
    """The best run of each. They take turns, since a shared machine's speed drifts."""
    runs = [{name: run() for name, run in contenders.items()} for _ in range(rounds)]
    return {
        name: min((each[name] for each in runs), key=lambda run: run.warm_s or run.cold_s)
        for name in contenders
    }


def isolated(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call a function in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def on_all_cores(function: Callable[..., Run], items: range, *arguments: Any) -> list[Run]:
    """Call ``function(share of items, *arguments)`` in a fresh process on each core."""
    context, count = multiprocessing.get_context("spawn"), min(CORES, len(items))
    edges = [len(items) * index // count for index in range(count + 1)]
    barrier = context.Barrier(count)
    with ProcessPoolExecutor(count, context, _share_barrier, (barrier,)) as pool:
        shares = [items[edges[index] : edges[index + 1]] for index in range(count)]
        futures = [pool.submit(function, share, *arguments) for share in shares]
        first, _ = wait(futures, return_when=FIRST_COMPLETED)
        for future in first:
            if error := future.exception():
                with suppress(BrokenBarrierError):
                    barrier.abort()
                raise error
        return [future.result() for future in futures]


def _share_barrier(barrier: Any) -> None:
    global _barrier
    _barrier = barrier


def scaled_s(seconds: Sequence[float], sample: int, whole: int) -> float:
    """The time for ``whole`` items, from each process's time for its share of a sample.

    Perfect balance over all cores is assumed, which favours the peer.
    """
    return sum(seconds) / sample * whole / CORES


@contextmanager
def pinned_to(cores: int) -> Iterator[None]:
    """Hold processes started in the block to so many cores, where the system can."""
    if not HAS_AFFINITY:
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def whole_process(
    *commands: Sequence[Any],
    environment: Mapping[str, str] | None = None,
    limit_s: float = math.inf,
) -> Run:
    """Start ``python -m COMMAND`` for each at once. The first to end counts, with its output."""
    started = time.perf_counter()
    with ThreadPoolExecutor(len(commands)) as pool, ExitStack() as stack:
        running = {}
        for command in commands:
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, command)],
                cwd=ROOT,
                env={**os.environ, **(environment or {})},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
            stack.callback(process.kill)
            running[pool.submit(process.communicate)] = process
        peaks = dict.fromkeys(running, 0.0)
        while not (ended := wait(running, 0.05, FIRST_COMPLETED).done):
            if time.perf_counter() - started > limit_s:
                raise TimeoutError
            for future, process in running.items():
                with suppress(OSError, psutil.Error):  # it has just ended
                    family = [process, *psutil.Process(process.pid).children()]
                    peaks[future] = max(peaks[future], sum(peak_gb(each.pid) for each in family))
        seconds, first = time.perf_counter() - started, ended.pop()
    output, errors = (text.decode(errors="replace") for text in first.result())
    if running[first].returncode:
        raise RuntimeError(f"{' '.join(running[first].args)} failed:\n{errors}")
    return Run(output, seconds, None, peaks[first])
