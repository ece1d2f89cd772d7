"""Compiling kernels and running them on all cores and devices."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import jax

from h2plant.support.background import chosen_threads, usable_cores
from h2plant.support.errors import InputError
from surrogate.simulator.arithmetic import set_xla_metadata

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_chosen_device: ContextVar[str | None] = ContextVar("device", default=None)


class Machine(NamedTuple):
    devices: tuple[Any, ...]
    workers: int

    @property
    def platform(self) -> str:
        return self.devices[0].platform

    @property
    def lanes(self) -> int:
        """Runs that advance together: enough to hide latency, and on a CPU to stay in L1 cache."""
        return 128 if self.platform == "cpu" else 65_536


@contextmanager
def running_on(device: str | None = None, threads: int | None = None) -> Iterator[None]:
    """Run the simulator on one kind of device, or on fewer threads, inside the block.

    Parameters
    ----------
    device
        ``"cpu"``, ``"gpu"`` or ``"tpu"``; by default the best that JAX finds. All devices of the
        kind share the work.
    threads
        CPU threads; by default one for each core that the process may use.
    """
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError(f"threads is {threads!r}; expected 1 or more, as a whole number.")
    _devices(device)
    device_token = _chosen_device.set(device or _chosen_device.get())
    threads_token = chosen_threads.set(threads or chosen_threads.get())
    try:
        yield
    finally:
        _chosen_device.reset(device_token)
        chosen_threads.reset(threads_token)


def current_machine() -> Machine:
    devices = _devices(_chosen_device.get())
    if devices[0].platform != "cpu":
        return Machine(devices, 2 * len(devices))  # one task copies while another computes
    return Machine(devices, chosen_threads.get() or max(usable_cores(), len(devices)))


def _devices(kind: str | None) -> tuple[Any, ...]:
    if kind not in (None, "cpu", "gpu", "tpu"):
        raise InputError(f"device is {kind!r}; expected 'cpu', 'gpu' or 'tpu'.")
    try:
        return tuple(jax.local_devices(backend=kind))
    except RuntimeError:
        raise InputError(
            f"device is '{kind}', but JAX finds no such device. Use 'cpu', or for an NVIDIA GPU "
            'check its driver and run in the h2size folder: pip install ".[cuda]"'
        ) from None


def compiled(kernel: Callable[..., Any], platform: str) -> Callable[..., Any]:
    """Compile a kernel, on a CPU into one native function."""
    if platform != "cpu":
        return jax.jit(kernel)
    return jax.jit(as_one_function(kernel), compiler_options=native_options())


def native_options(level: int = 1) -> dict[str, Any]:
    """Level 1 compiles in two thirds of the default's time, and its code is as fast."""
    return cpu_options(xla_cpu_prefer_vector_width=512, xla_backend_optimization_level=level)


@cache
def cpu_options(**options: Any) -> dict[str, Any]:
    """These options of XLA, or none if this JAX refuses them. They change only speed."""
    try:
        jax.jit(lambda: None).lower().compile(options)
    except jax.errors.JaxRuntimeError:
        return {}
    return options


def as_one_function(function: Callable[..., Any]) -> Callable[..., Any]:
    """XLA's CPU runtime otherwise dispatches each operation of each step on its own.

    That costs more than the arithmetic. The two attributes are those that XLA itself puts on small
    loops, and other devices ignore them.
    """

    def call(*arguments: Any) -> Any:
        outputs = jax.jit(function)(*arguments)
        return set_xla_metadata(outputs, xla_cpu_small_call="true", inlineable="false")

    return call


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a fork keeps no threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"h2size-{process}")


def spread(
    machine: Machine, work: Callable[[Task], Answer], tasks: Iterable[Task]
) -> Iterator[Answer]:
    """Answers in the order of the tasks, with few tasks in flight and float64 switched on.

    XLA does not use a second core inside a scan, so tasks go to threads, and to devices in turn.
    """

    def on_device(index: int, task: Task) -> Answer:
        device = machine.devices[index % len(machine.devices)]
        with jax.enable_x64(True), jax.default_device(device):
            return work(task)

    pool = _pool(machine.workers, os.getpid())
    pending: deque[Future[Answer]] = deque()
    try:
        for index, task in enumerate(tasks):
            pending.append(pool.submit(on_device, index, task))
            if len(pending) > 4 * machine.workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
