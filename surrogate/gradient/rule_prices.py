"""Planes under the cost from the rule's own derivatives: far cheaper than the best dispatch.

Any prices on a chain's nodes give a valid plane (surrogate/optimal/program.py), so a poor
rule can widen the gap but cannot falsify it. Here a node's price in a step is the derivative of the
rule's cost by a further inflow into it. The nodes without a store are then each moved to the price
that lifts the plane most, which is one at which some flow breaks even.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import jax
import numpy as np
from jax import lax
from jax import numpy as jnp

from h2plant.plant.pieces import HYDROGEN, POWER, total_of
from surrogate.gradient.relaxation import Relaxation
from surrogate.optimal.chain import excess_of
from surrogate.optimal.dispatch import Outcome, numbers_at, planes_of
from surrogate.optimal.goal import Goal
from surrogate.optimal.program import Numbers, Plane, Steps
from surrogate.simulator.arithmetic import clip, least, most, once
from surrogate.simulator.equipment import Weather
from surrogate.simulator.machine import compiled, spread
from surrogate.simulator.model import Layout, Model
from surrogate.simulator.model import Numbers as PlantNumbers
from surrogate.simulator.run import run

_LEAST_SIZE = 1e-6  # in typical sizes: at size zero the rule gives no derivative for a component

Touching = tuple[tuple[int, ...], ...]  # the variables at each node without a store


class RulePrices:
    """``weights`` price the rule's totals in each realization, in the goal's unit of cost."""

    def __init__(self, relaxation: Relaxation, goal: Goal) -> None:
        self.relaxation, self.goal, chain = relaxation, goal, goal.chain
        self.ruled = tuple(name for name in (POWER, "cells", HYDROGEN) if name in chain.nodes)
        local = len(chain.nodes) - len(chain.keep)
        touching = tuple(tuple(np.flatnonzero(row).tolist()) for row in chain.matrix[:local])
        platform = relaxation.machine.platform
        self.derivatives = derivative_kernel(relaxation.model.layout, self.ruled, platform)
        ruled = tuple(map(chain.nodes.index, self.ruled))
        self.plane = plane_kernel(touching, ruled, platform)

    def planes(self, sizes: np.ndarray, weights: Mapping[str, Any]) -> tuple[np.ndarray, Outcome]:
        """The prices on the goal's totals that these weights amount to, and the planes."""
        relaxation, goal, chain = self.relaxation, self.goal, self.goal.chain
        count, steps, step_h = len(chain), chain.keep.shape[1], relaxation.scenarios.step_h
        weights = {name: np.broadcast_to(each, count) for name, each in weights.items()}
        prices, of_accounts = self._on_chain(weights)
        point = goal.point(_off_kinks(np.maximum(sizes, _LEAST_SIZE)))
        design = np.array(
            [point[1 + chain.sizes.index(n)] for n in relaxation.model.layout.columns]
        )
        by_total = np.stack(
            [weights.get(n, np.zeros(count)) for n in relaxation.model.layout.totals]
        )
        numbers = Numbers(*(each[0] for each in numbers_at(chain, point, prices * steps, 0.0)))
        numbers = numbers._replace(swings=None, tolerance=None)  # XLA aborts on unused arguments
        scale = steps * step_h * chain.node_units
        highest, steady = np.full((len(scale), count), np.inf), np.zeros((len(scale), count))
        # Nothing in a store is worth more than its lack would cost.
        for store in (each for each in goal.stores if each.start is None):
            lack = (
                each * weights.get(total_of(rate), 0.0) for rate, each in store.shortfall.items()
            )
            if store.node in self.ruled:
                highest[chain.nodes.index(store.node)] = sum(lack, 0.0)
        for name, each in of_accounts.items():
            steady[chain.nodes.index(name)] = each

        def work(task: tuple[np.ndarray, dict[str, Any]]) -> Plane:
            rows, weather = task
            found = self.derivatives(
                relaxation.numbers, design, by_total[:, rows], weather, relaxation.due_kg
            )
            series = [_in_lanes(each, rows, steps) for each in chain.series]
            plane = self.plane(numbers, series, found, highest[:, rows], steady[:, rows], scale)
            return Plane(*(np.moveaxis(np.asarray(each), -1, 0) for each in plane))

        tiles = spread(relaxation.machine, work, relaxation.tiles())
        whole = map(np.concatenate, zip(*tiles, strict=True))
        plane = Plane(*(each[:count] for each in whole))
        return prices * goal.scale[goal.totals], Outcome(planes_of(chain, plane) / steps)

    def _on_chain(self, weights: Mapping[str, np.ndarray]) -> tuple[np.ndarray, dict[str, Any]]:
        """One price for each total, and what differs by realization as the price of its account."""
        goal = self.goal
        prices, of_accounts = {name: each.mean() for name, each in weights.items()}, {}
        for account in goal.accounts:
            each = of_accounts[account.key] = weights.get(account.key, np.zeros(len(goal.chain)))
            tail = goal.target.tail_fraction if account.key in goal.shortfalls else 1.0
            prices |= {account.key: 0.0, excess_of(account): max(each.max(), each.mean() / tail)}
        return np.array([prices.get(name, 0.0) for name in goal.chain.totals]), of_accounts


def _in_lanes(series: np.ndarray, rows: np.ndarray, steps: int) -> np.ndarray:
    """(step, lane or 1), with zero in a closing step that it lacks."""
    taken = series[rows] if len(series) > 1 else series
    laid_out = np.zeros((steps, len(taken)))
    laid_out[: taken.shape[1]] = taken.T
    return laid_out


def _off_kinks(sizes: np.ndarray) -> np.ndarray:
    return sizes * (1 + 1e-11 * np.sqrt(np.arange(2, len(sizes) + 2)))


@cache
def derivative_kernel(layout: Layout, nodes: tuple[str, ...], platform: str) -> Callable[..., Any]:
    """What a further inflow saves of Σ weight × total, as (step, lane) for each node."""

    def kernel(flat: Any, design: Any, weights: Any, series: dict[str, Any], due_kg: Any) -> Any:
        model = Model(layout, PlantNumbers.from_flat(flat, layout))
        sizes = dict(zip(layout.columns, design, strict=True))
        weather = Weather(series, due_kg)

        def saved(inflows: dict[str, Any]) -> Any:
            totals, _ = run(model, sizes, weather._replace(inflows=inflows))
            return -sum(jnp.sum(weights[i] * totals[name]) for i, name in enumerate(layout.totals))

        inflows = dict.fromkeys(nodes, jnp.zeros_like(series["wind"]))
        # An idle battery is on a kink, between charging and discharging. A trickle picks the side.
        inflows["cells"] += 1e-11 * sum(
            size for name, size in sizes.items() if name.endswith("_kw")
        )
        found = jax.grad(saved)(inflows)
        return [found[name] for name in nodes]

    return compiled(kernel, platform)


@cache
def plane_kernel(touching: Touching, ruled: tuple[int, ...], platform: str) -> Callable[..., Plane]:
    """A plane for each lane, on a last axis, from the derivatives at the ``ruled`` nodes."""

    def plane(
        numbers: Numbers, series: Any, found: Any, highest: Any, steady: Any, scale: Any
    ) -> Plane:
        (stores, steps), lanes = numbers.keep.shape, steady.shape[1]

        def derivatives(step: Any) -> Any:
            at_nodes = [jnp.zeros(lanes)] * len(scale)
            for node, each in zip(ruled, found, strict=True):
                at_nodes[node] = clip(each[step], 0.0, highest[node])
            return jnp.stack(at_nodes)

        keep = jnp.vstack([jnp.zeros((len(scale) - stores, steps)), numbers.keep])
        closing = keep[:, :1] * derivatives(0)

        def prices(step: Any) -> Any:
            varying = jnp.where(
                step < steps - 1, derivatives(jnp.minimum(step, steps - 2)), closing
            )
            return once((varying + steady) * scale[:, None])

        def add(step: Any, state: tuple[Any, Plane]) -> tuple[Any, Plane]:
            (y, sums), following = state, (step + 1) % steps
            now = Steps(numbers, jnp.stack([jnp.broadcast_to(it[step], lanes) for it in series]))
            next_y = prices(following)
            later = once(numbers.keep[:, following, None] * next_y[-stores:])
            y = _lifted(now, touching, y, now.reduced_costs(y, later))
            return next_y, jax.tree.map(jnp.add, sums, now.terms(y, now.reduced_costs(y, later)))

        none = (jnp.zeros((*each.shape, lanes)) for each in (numbers.capacities, numbers.givens))
        return lax.fori_loop(0, steps, add, (prices(0), Plane(*none)))[1]

    return compiled(plane, platform)


def _lifted(now: Steps, touching: Touching, y: Any, reduced_costs: Any) -> Any:
    """The prices, with each node without a store at its best. Power is the last of those."""
    prices, costs, shared = list(y), list(reduced_costs), range(len(touching) - 1)
    for node in (*shared, len(shared), *shared):
        column = {each: now.numbers.matrix[node, each] for each in touching[node]}
        changes = once(jnp.stack([costs[each] / entry for each, entry in column.items()]))
        lifted = -changes * now.given[node]
        for each, entry in column.items():
            lifted += least(costs[each] - changes * entry, 0.0) * now.capacity[each]
        lifted = once(lifted)
        best, highest = changes[0], lifted[0]
        for change, value in zip(changes[1:], lifted[1:], strict=True):
            best, highest = jnp.where(value > highest, change, best), most(value, highest)
        best = once(best)
        prices[node] += best
        for each, entry in column.items():
            costs[each] -= best * entry
    return once(jnp.stack(prices))
