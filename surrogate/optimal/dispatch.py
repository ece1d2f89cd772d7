"""The best dispatch of every realization at given sizes and prices, on all cores and devices.

Only the realizations in hand are held as a program, so memory does not grow with their number.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import jax
import numpy as np

from h2plant.support.slices import slices
from surrogate.optimal.chain import Chain
from surrogate.optimal.interior_point import ALLOWED_IMBALANCE, ATTEMPTS, Solved, kernel
from surrogate.optimal.program import Numbers, Plane
from surrogate.simulator.machine import current_machine, spread

_DEVICE_VALUES = 2**25  # variables × steps × realizations at once: about 5 GB
_BRIEF_STEPS = 1500  # over all realizations
_ROUNDING = 1e-12

# Gives function(part, question) for each pair, in order. The same parts come again and again.
Cluster = Callable[[Callable[[Any, Any], Any], Sequence[tuple[Any, Any]]], Iterable[Any]]
_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


class Outcome(NamedTuple):
    """By realization.

    Attributes
    ----------
    planes
        (realization, point): under prices·totals for every design and dispatch.
    totals
        (realization, total): what the variables add, in a dispatch at this point. ``None`` if
        there is none to vouch for.
    """

    planes: np.ndarray
    totals: np.ndarray | None = None


def dispatch(
    chain: Chain, points: np.ndarray, prices: np.ndarray, tolerance: Any, swings: Any = 0.0
) -> Outcome:
    """Minimise prices·totals, to within ``tolerance``.

    ``points`` and ``prices`` hold one row, or one for each realization. Prices should be scaled so
    that a cost of 1 matters. In each step some share of ``swings`` is added to them, and the planes
    are then of no use.
    """
    steps = chain.keep.shape[1]
    asked = np.atleast_2d(points, prices * steps, tolerance, swings * steps)
    is_brief = len(chain) * steps <= _BRIEF_STEPS
    if not is_brief and (cluster := _cluster.get()):
        tasks = [
            (part, [each[rows] if len(each) > 1 else each for each in asked])
            for rows, part in chain.parts
        ]
        solved = _joined(cluster(_solve, tasks))
    else:
        solved = _solve(chain, asked, is_brief=is_brief)
    is_balanced = (solved.imbalance <= ALLOWED_IMBALANCE).all()
    totals = solved.flows @ chain.per_variable.T if is_balanced else None
    return Outcome(planes_of(chain, solved.plane) / steps, totals)


@contextmanager
def dispatching_on(cluster: Cluster) -> Iterator[None]:
    """Inside the block, the best dispatch runs there. Its answers stay the same."""
    token = _cluster.set(cluster)
    try:
        yield
    finally:
        _cluster.reset(token)


def _solve(chain: Chain, asked: Sequence[np.ndarray], *, is_brief: bool = False) -> Solved:
    machine, values = current_machine(), chain.matrix.shape[1] * chain.keep.shape[1]
    on_cpu = machine.platform == "cpu"
    width = 1 if on_cpu else int(np.clip(_DEVICE_VALUES // values, 1, len(chain)))
    solve, numbers = kernel(on_cpu=on_cpu, is_brief=is_brief), numbers_at(chain, *asked)

    def work(task: slice) -> Solved:
        rows = np.resize(np.arange(task.start, task.stop), width)
        given = Numbers(*(each[rows] for each in numbers)), chain.series_of(rows)
        solved = jax.device_get(solve(*given, ATTEMPTS[0]))
        for attempt in ATTEMPTS[1:]:
            if not solved.is_done.all():
                solved = _better(solved, jax.device_get(solve(*given, attempt)))
        return jax.tree.map(lambda each: each[: task.stop - task.start], solved)

    return _joined(spread(machine, work, slices(len(chain), width)))


def _better(first: Solved, second: Solved) -> Solved:
    """For each realization, the second attempt unless the first ended nearer to a solution."""
    keeps = first.is_done | (~second.is_done & (first.error <= second.error))
    return jax.tree.map(lambda a, b: np.where(keeps, a.T, b.T).T, first, second)


def _joined(parts: Iterable[Solved]) -> Solved:
    return jax.tree.map(lambda *each: np.concatenate(each), *parts)


def numbers_at(
    chain: Chain, points: np.ndarray, prices: np.ndarray, tolerance: Any, swings: Any = 0.0
) -> Numbers:
    """With realizations on a first axis."""
    points, prices = np.atleast_2d(points, prices)
    numbers = (
        chain.matrix[None],
        chain.keep[None],
        np.moveaxis(chain.capacities @ points.T, -1, 0),
        np.moveaxis(chain.givens @ points.T, -1, 0),
        (prices @ chain.per_variable).reshape(len(prices), 1 + chain.tariffs, -1),
        np.broadcast_to(swings, prices.shape) @ chain.per_variable[:, : chain.matrix.shape[1]],
        np.ravel(tolerance),
    )
    return Numbers(*(np.broadcast_to(each, (len(chain), *each.shape[1:])) for each in numbers))


def planes_of(chain: Chain, plane: Plane) -> np.ndarray:
    """(realization, point), lowered by more than rounding can have raised them."""
    sums = np.concatenate(plane, axis=1)
    factors = np.concatenate([chain.capacities, chain.givens])
    return np.tensordot(sums, factors) - _ROUNDING * np.tensordot(np.abs(sums), np.abs(factors))
