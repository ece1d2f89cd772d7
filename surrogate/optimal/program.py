"""One realization's linear program, and the plane that any prices put under its cost.

Write the chain as: minimise c·x, such that A·x + g = 0 and 0 ≤ x ≤ u. For any prices y on the
nodes, the reduced costs are r = c − Aᵀ·y, and

    c·x ≥ −y·g + Σ min(r, 0)·u        for every feasible x.

g and u are linear in the sizes, so the right side is a plane under the least cost of *every*
design. It holds however y was found; the best y only makes it touch.

Shapes: x, u and r are (variable, step), and g and y (node, step).
"""

from typing import Any, NamedTuple

import numpy as np
from jax import numpy as jnp

from surrogate.simulator.arithmetic import least, most, once

LEAST_CAPACITY = 1e-11  # every variable needs an interior
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples fill the range from 0 to 1 evenly


class Numbers(NamedTuple):
    """A chain's numbers for given sizes and prices."""

    matrix: Any  # (node, variable)
    keep: Any  # (store, step)
    capacities: Any  # (variable, series)
    givens: Any  # (node, series)
    costs: Any  # (1 + tariffs, variable): steady, and for each unit of the first series
    swings: Any  # (variable,): added to the costs, times a share that changes with every step
    tolerance: Any  # on the cost of an average step


class Plane(NamedTuple):
    """The plane is capacities·on_capacities + givens·on_givens."""

    on_capacities: Any  # (variable, series)
    on_givens: Any  # (node, series)


def product(matrix: Any, rows: Any) -> Any:
    """matrix @ rows for a small matrix, written out so that XLA fuses it with its neighbours."""
    return sum(matrix[:, k, None] * rows[k] for k in range(len(rows)))


class Steps:
    """Steps side by side: those of one realization, or the same step of many."""

    def __init__(self, numbers: Numbers, series: Any) -> None:
        self.numbers, self.series = numbers, series
        self.capacity = once(most(product(numbers.capacities, series), LEAST_CAPACITY))
        self.given = once(product(numbers.givens, series))
        self.stores = len(numbers.keep)
        self.into_levels = np.eye(numbers.matrix.shape[1])[:, -self.stores :]

    def costs(self) -> Any:
        steady, *varying = self.numbers.costs[..., None]
        return sum((a * b for a, b in zip(varying, self.series, strict=False)), steady)

    def reduced_costs(self, y: Any, later: Any) -> Any:
        """``later`` is the worth in the next step of what each store holds now."""
        worth = product(self.numbers.matrix.T, y) + product(self.into_levels, later)
        return once(self.costs() - worth)

    def terms(self, y: Any, reduced_costs: Any) -> Plane:
        """What each step adds to the plane, on a last axis."""
        return Plane(*(each[:, None] * self.series for each in (least(reduced_costs, 0.0), -y)))


class Program(Steps):
    """All steps of one realization."""

    def __init__(self, numbers: Numbers, series: Any) -> None:
        super().__init__(numbers, series)
        self.steps = numbers.keep.shape[1]

    def costs(self) -> Any:
        shares = np.arange(self.steps) * _GOLDEN_RATIO % 1
        return super().costs() + self.numbers.swings[:, None] * shares

    def plane(self, y: Any) -> Plane:
        later = once(jnp.roll(self.numbers.keep * y[-self.stores :], -1, axis=1))
        return Plane(*(each.sum(axis=-1) for each in self.terms(y, self.reduced_costs(y, later))))

    def flows(self, x: Any) -> Any:
        """As the costs: the plain sums over the steps, and then those weighted with each tariff."""
        weights = (1.0, *self.series[: len(self.numbers.costs) - 1])
        return jnp.concatenate([(x * each).sum(axis=1) for each in weights])
