"""The sizing problem as every search sees it: a space of designs, a cost and constraints."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from h2plant.economics.costs import objective, product_kg
from h2plant.economics.linear import linear_cost
from h2plant.plant.pieces import Limit, weighted
from h2plant.plant.plant import Plant
from h2plant.plant.size import Size
from h2plant.plant.target import NO_SHORTFALL, Target
from h2plant.plant.unlimited import unlimited_profit
from h2plant.scenarios.scenario_set import Scenarios
from surrogate.arguments import check_problem
from surrogate.scale import typical_sizes
from surrogate.simulator.controls import TRADING, choices_of, reserves_of
from surrogate.simulator.evaluate import Batch, shortfalls
from surrogate.simulator.kept import kept_tiles
from surrogate.simulator.model import build_model

# A search uses up any tolerance, and the MILP would refuse a design that needs all of NO_SHORTFALL.
_ROUNDING = NO_SHORTFALL / 100
INCOME_FLOOR = 0.2  # of the cost of a typical design


@dataclass(frozen=True, eq=False)
class Space:
    """The open sizes. A point holds each as a multiple of its ``scale``, a typical size."""

    names: tuple[str, ...]
    scale: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    unit: np.ndarray  # 0 where any amount can be bought
    least_design: dict[str, float]  # every column at its lower bound

    @property
    def start(self) -> np.ndarray:
        typical = np.array([TRADING.get(name, 1.0) for name in self.names])
        return np.clip(typical, self.lower, self.upper)

    def designs(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Points (design, variable) as columns of sizes, fixed ones included."""
        columns = {name: np.full(len(points), size) for name, size in self.least_design.items()}
        return columns | dict(zip(self.names, (points * self.scale).T, strict=True))

    def design(self, point: np.ndarray) -> dict[str, float]:
        return {name: float(each[0]) for name, each in self.designs(point[None]).items()}

    def point(self, design: dict[str, float]) -> np.ndarray:
        sizes = np.array([design.get(name, TRADING.get(name, 0.0)) for name in self.names])
        return np.clip(sizes / self.scale, self.lower, self.upper)

    def prices(self, per_size: dict[str, float]) -> np.ndarray:
        return np.array([per_size.get(name, 0.0) for name in self.names]) * self.scale

    def purchasable(self, points: np.ndarray) -> np.ndarray:
        """The nearest points within the bounds and in whole units."""
        unit = np.where(self.unit > 0, self.unit, 1.0)
        whole = np.where(self.unit > 0, np.round(points / unit) * unit, points)
        return np.clip(whole, self.lower, self.upper)


def space_of(
    plant: Plant, scenarios: Scenarios, dispatch: str = "foresight", choices: tuple[str, ...] = ()
) -> Space:
    bounds = dict(plant.sizes)
    if dispatch == "causal":
        for name, value in reserves_of(plant, scenarios).items():
            bounds[name] = Size(max=1.0) if value is None else Size(min=value, max=value)
    bounds |= dict.fromkeys(choices, Size(max=1.0))
    free = {name: size for name, size in bounds.items() if not size.is_fixed}
    typical = typical_sizes(plant, scenarios)
    # Powers of two, so that scaling and unscaling a size changes no digit of it.
    scale = 2.0 ** np.round(np.log2([typical.get(name, 1.0) for name in free]))
    return Space(
        names=tuple(free),
        scale=scale,
        lower=np.array([size.lower for size in free.values()]) / scale,
        upper=np.array([size.upper for size in free.values()]) / scale,
        unit=np.array([size.unit or 0.0 for size in free.values()]) / scale,
        least_design={name: size.lower for name, size in bounds.items()},
    )


class Assessment(NamedTuple):
    """For each design: its true cost, and by how much it misses each constraint."""

    cost: np.ndarray
    excess: np.ndarray  # (design, constraint); met at 0 and below, and 1 is a gross miss
    risk: np.ndarray  # the target's measure, in the worse kind of shortfall

    @property
    def violation(self) -> np.ndarray:
        return np.maximum(self.excess, 0.0).sum(axis=1)


class Problem:
    """One design for all realizations, judged by the simulator with the plant as it really is."""

    def __init__(
        self,
        plant: Plant,
        scenarios: Scenarios,
        target: Target,
        dispatch: str,
        *,
        choices: bool = False,
    ) -> None:
        """With ``choices``, the controller's further settings are searched too."""
        check_problem(plant, target)
        self.plant, self.scenarios, self.target = plant, scenarios, target
        self.dispatch, chosen = dispatch, choices_of(plant, scenarios, dispatch, target) * choices
        self.model = build_model(plant, scenarios, dispatch, choices=chosen)
        self.space = space_of(plant, scenarios, dispatch, chosen)
        self._kept = kept_tiles()

    @cached_property
    def cost_floor(self) -> float:
        """Where incomes can bring the cost near zero, differences are measured against this."""
        if not self.plant.has_income:
            return 0.0
        plant, hours = self.plant, self.scenarios.hours
        start = self.space.design(self.space.start)
        gross = sum(price * start[n] for n, price in linear_cost(plant, hours).per_size.items())
        if plant.objective == "lcoh":
            made_kg = plant.operating_points[-1].kg_per_h * start["electrolyser_kw"] * hours
            gross /= product_kg(plant, made_kg, hours)
        return max(INCOME_FLOOR * gross, 1e-9)

    def check_profit_is_limited(self, design: Mapping[str, float]) -> None:
        """Simulate it a million times as large, in the sizes that have no max."""
        plant, space = self.plant, self.space
        point = space.point(dict(design))
        growing = np.isinf(space.upper) & (point > max(0.02 * point.max(initial=0.0), 1e-3))
        if not plant.has_income or not growing.any():
            return
        large, larger = self.assess(np.where(growing, [[1e5], [1e6]] * point, point)).cost
        if larger < 5 * large < -self.cost_floor:
            raise unlimited_profit(plant, np.array(space.names)[growing])

    def assess(self, points: np.ndarray) -> Assessment:
        """Simulate points (design, variable) on every realization."""
        return self.assess_designs(self.space.designs(points))

    def assess_designs(self, sizes: dict[str, np.ndarray]) -> Assessment:
        shape = (len(self.scenarios), len(sizes["wind_kw"]))
        batch = Batch(self.plant, self.scenarios, self.model, sizes, self._kept)
        totals = {name: np.broadcast_to(each, shape) for name, each in batch.totals().items()}
        means = {name: each.mean(axis=0) for name, each in totals.items()}
        fractions = shortfalls(totals, means)
        excess = self._reliability_excess([each.T for each in fractions.values()])
        if self.plant.objective == "lcoh":  # a plant that makes nothing has no cost per kilogram
            makes_nothing = means[self.plant.product_total] <= 1e-6
            excess[0] = np.where(makes_nothing, np.maximum(excess[0], 1.0), excess[0])
        for limit in self.plant.limits:
            share = (
                share_above(limit, totals).max(axis=0) if limit.each else share_above(limit, means)
            )
            excess.append(10 * share - 1e-8)
        cost = objective(self.plant, sizes, means, self.scenarios.hours)
        risk = np.max([self.target.risk(each.T) for each in fractions.values()], axis=0)
        return Assessment(cost, np.stack(excess, axis=1), risk)

    def _reliability_excess(self, fractions: list[np.ndarray]) -> list[np.ndarray]:
        target = self.target
        if target.measure == "probability":  # the worst shortfall that may not be excused
            ranked = np.sort(np.max(fractions, axis=0), axis=1)
            worst = ranked[:, -1 - target.allowed_failures(len(self.scenarios))]
            return [(worst - allowed_share(target)) / excess_scale(target)]
        limit = allowed_share(target)
        return [(target.risk(each) - limit) / excess_scale(target) for each in fractions]


def allowed_share(target: Target) -> float:
    """The shortfall that meets the target: its cap, or where it allows none, only rounding."""
    return _ROUNDING if target.measure == "probability" else target.limit or _ROUNDING


def excess_scale(target: Target) -> float:
    """The share of demand by which a design misses the target grossly."""
    return max(0.0 if target.measure == "probability" else target.limit, 1e-3)


def share_above(limit: Limit, totals: Mapping[str, Any]) -> Any:
    """How far a limit is passed: in the unit of its key, or as a share of what it limits."""
    limited = {name: weight for name, weight in limit.weights.items() if weight > 0}
    basis = np.maximum(totals[limit.per], 1.0) if limit.per else weighted(limited, totals)
    return weighted(limit.weights, totals) / np.maximum(basis, 1e-9)
