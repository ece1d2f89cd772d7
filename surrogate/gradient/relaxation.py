"""The plant under the rule with foresight and without on/off decisions, as functions to cut.

The simulator gives each total T and its derivatives at a point z. They are spread over a *stencil*:
T(z), then T(z) + ∂T/∂z_i for each open size i. Whatever is linear in the totals then has a plane,
by differences. The constraints are, for each kind of shortfall S with its demand D,

    Σ_r w_r·S_r − cap × mean D ≤ 0,

where the weights w over the realizations give the mean or the CVaR, and each of the plant's limits.

Shapes: totals are (realization, stencil), and means (stencil,).
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from h2plant.economics.costs import product_kg
from h2plant.economics.linear import linear_cost
from h2plant.plant.components.electrolyser import best_point
from h2plant.plant.pieces import SHORTFALLS, Limit, total_of, weighted
from h2plant.plant.plant import Plant
from h2plant.plant.target import NO_SHORTFALL, NO_UNSERVED, Target
from h2plant.scenarios.scenario_set import Scenarios
from h2plant.support.slices import slices
from surrogate.gradient.master import PRODUCT, RUNNING, Cut, Master
from surrogate.gradient.tangents import nudged, tangent_kernel
from surrogate.problem import INCOME_FLOOR, space_of
from surrogate.simulator.evaluate import share_basis
from surrogate.simulator.kept import kept_tiles
from surrogate.simulator.known import Known, as_column
from surrogate.simulator.machine import current_machine, spread
from surrogate.simulator.model import build_model, due_of, series_of
from surrogate.simulator.tiles import choose_tiling, in_lanes, laid_out

DEMAND_OF = {total_of(rate): total_of(demand) for rate, demand in SHORTFALLS.items()}
_CUTS_FOR_EACH_EXCUSE = 3
_ROUNDING = 1e-10


class Trial(NamedTuple):
    """A simulated point. Costs are in units of `Relaxation.cost_scale`."""

    point: np.ndarray
    cuts: list[Cut]
    cost: float
    hydrogen: float
    violation: float  # the relative change of the sizes that would about repair it
    totals: dict[str, np.ndarray]  # (realization, stencil)


class Relaxation:
    def __init__(self, plant: Plant, scenarios: Scenarios, target: Target) -> None:
        self.plant, self.scenarios, self.target = plant, scenarios, target
        self.space = space_of(plant, scenarios)
        self.linear = linear_cost(plant, scenarios.hours)
        # The battery's wear is not convex in the sizes. Leaving it out keeps every bound valid.
        self.wear = [each for each in self.linear.wear if each.size != "battery_kwh"]
        self.model = build_model(plant, scenarios, relaxed=True)
        self.shortfalls = [name for name in DEMAND_OF if name in self.model.layout.totals]
        self.model = self.model._replace(layout=self.model.layout._replace(totals=self._totals()))
        self.cap = 0.0 if target.measure == "probability" else target.limit
        self.excused = target.allowed_failures(len(scenarios)) * (target.measure == "probability")
        if target.measure == "probability" and not self.excused and not self.cuts_are_exact:
            self.target = NO_UNSERVED  # the same condition, in the form that has a multiplier

        start = self.space.design(self.space.start)
        typical_cost = sum(price * start[name] for name, price in self.linear.per_size.items())
        self.cost_scale = max(typical_cost, 1.0)
        self.product_scale = 1.0
        if plant.electrolyser:
            most_kg = (
                plant.operating_points[-1].kg_per_h * start["electrolyser_kw"] * scenarios.hours
            )
            self.product_scale = max(product_kg(plant, most_kg, scenarios.hours), 1e-9)

        self.machine = current_machine()
        self.tiling = choose_tiling(self.machine, None, len(scenarios), scenarios.steps)
        self.tasks = slices(len(scenarios), self.tiling.realizations)
        self.numbers, self.due_kg = np.array(self.model.numbers.flat()), due_of(plant, scenarios)
        self._known, self._limits = Known(plant, scenarios), plant.limits

    @cached_property
    def _weather(self) -> list[dict[str, Any]]:
        series = series_of(self.plant, self.scenarios)
        tiled = partial(laid_out, series, tiling=self.tiling, kept=kept_tiles(0))
        return list(spread(self.machine, tiled, self.tasks))

    @property
    def cuts_are_exact(self) -> bool:
        """Whether the dispatch is the best one, which makes every tangent a valid cut."""
        return not self.model.layout.has_choices and not self.linear.per_total

    @property
    def unit(self) -> float:
        """Of the search's values."""
        return self.cost_scale / (self.product_scale if self.plant.objective == "lcoh" else 1)

    @property
    def least_running(self) -> float:
        return -1e3 if self.plant.has_income else 0.0

    @property
    def floor(self) -> float:
        """Where incomes can bring a value near zero, differences are measured against this."""
        return INCOME_FLOOR * self.plant.has_income

    def new_master(self) -> Master:
        given = self.space.least_design | dict.fromkeys(self.space.names, 0.0)
        fixed_cost = self.linear.of_sizes(given)
        prices = self.space.prices(self.linear.per_size)
        scale = self.cost_scale
        return Master(
            self.space, prices / scale, fixed_cost / scale, self.excused, self.least_running
        )

    def stencil(self, point: np.ndarray) -> dict[str, np.ndarray]:
        return self.space.designs(point + np.eye(len(point) + 1, len(point), k=-1))

    def cut(self, family: str, values: Any, point: np.ndarray, realization: Any = None) -> Cut:
        """The plane through values on the stencil."""
        values = np.broadcast_to(values, len(point) + 1)
        slope = values[1:] - values[0]
        slope[np.abs(slope) < 1e-13 * np.abs(values).max()] = 0.0
        return Cut(family, float(values[0] - slope @ point), slope, point, realization)

    def run_tiles(self, kernel: Any, point: np.ndarray) -> np.ndarray:
        """A kernel's answers for one design, with realizations on the first axis."""
        design = self.space.design(point)
        sizes = np.array([[design[name] for name in self.model.layout.columns]])
        tiles, lanes = self.tiling.weather_tiles, self.tiling.realization_lanes
        designs = in_lanes(sizes, tiles, 1)

        def work(task: tuple[slice, Any]) -> np.ndarray:
            rows, weather = task
            answer = np.asarray(kernel(self.numbers, designs, tiles, weather, self.due_kg))
            by_lane = np.moveaxis(answer, -1, 1).reshape(tiles * lanes, *answer.shape[1:-1])
            return by_lane[: rows.stop - rows.start]

        tasks = zip(self.tasks, self._weather, strict=True)
        return np.concatenate(list(spread(self.machine, work, tasks)))

    def tiles(self) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
        """Each tile's realizations, the last of which fills what is left over, and its weather."""
        lanes, last = self.tiling.realization_lanes, len(self.scenarios) - 1
        for rows, weather in zip(self.tasks, self._weather, strict=True):
            for tile, first in enumerate(range(rows.start, rows.stop, lanes)):
                series = {name: np.asarray(each)[tile] for name, each in weather.items()}
                yield np.minimum(np.arange(first, first + lanes), last), series

    def trial(self, point: np.ndarray) -> Trial:
        layout, sizes = self.model.layout, self.stencil(point)
        kernel = tangent_kernel(layout, self.space.names, False, self.machine.platform)
        answer = self.run_tiles(kernel, nudged(point, 1e-11))
        slopes = answer[..., 1:] * self.space.scale
        values = answer[..., :1] + np.concatenate([0 * answer[..., :1], slopes], axis=-1)
        totals = self.completed(dict(zip(layout.totals, values.swapaxes(0, 1), strict=True)), sizes)
        return self.judged(point, totals)

    def judged(self, point: np.ndarray, totals: dict[str, np.ndarray]) -> Trial:
        """The totals do not depend on the target, so they may come from a search for another."""
        sizes = self.stencil(point)
        means = {name: each.mean(axis=0) for name, each in totals.items()}

        constraints, violation = self._constraints(point, totals, means)
        running_cost = weighted(
            self.running_prices(sizes, means), sizes | self.after_shedding(means)
        )
        running = self.cut(RUNNING, running_cost, point)
        cuts, hydrogen = [*constraints, running], 1.0
        if self.plant.objective == "lcoh":
            made = product_kg(self.plant, means[self.plant.product_total], self.scenarios.hours)
            cuts.append(self.cut(PRODUCT, -made / self.product_scale, point))
            hydrogen = max(made[0] / self.product_scale, 1e-9)
        fixed = self.linear.of_sizes(sizes)[0]
        cost = fixed / self.cost_scale + max(running.at(point), self.least_running)
        return Trial(point, cuts, cost, hydrogen, violation, totals)

    def completed(self, totals: dict[str, Any], sizes: dict[str, Any]) -> dict[str, np.ndarray]:
        known = self._known.added(sizes, totals, as_column)
        shape = (len(self.scenarios), len(sizes["wind_kw"]))
        return {name: np.broadcast_to(each, shape) for name, each in known.items()}

    def running_prices(self, sizes: Any, means: Any) -> dict[str, float]:
        """On sizes and mean totals, with the lines of wear that hold here."""
        prices = dict(self.linear.per_total)
        for wear in self.wear:
            per_size, per_use = max(
                [(0.0, 0.0), *wear.lines],
                key=lambda line: line[0] * sizes[wear.size][0] + line[1] * means[wear.use][0],
            )
            prices |= {wear.size: per_size, wear.use: prices.get(wear.use, 0.0) + per_use}
        return {name: price / self.cost_scale for name, price in prices.items()}

    def weights(self, trial: Trial, multipliers: dict[str, float], worth: float) -> dict[str, Any]:
        """What the master's multipliers make each total cost, for some by realization."""
        means = {name: each.mean(axis=0) for name, each in trial.totals.items()}
        running = self.running_prices(self.stencil(trial.point), means)
        weights: dict[str, Any] = defaultdict(
            float, {k: v for k, v in running.items() if k in means}
        )
        after_shedding = defaultdict(
            float, {k: multipliers.get(RUNNING, 0.0) * v for k, v in weights.items()}
        )
        for limit in (each for each in self._limits if not each.each):
            for name, weight in limit.weights.items():
                weights[name] += multipliers.get(limit.key, 0.0) * weight
                after_shedding[name] += multipliers.get(limit.key, 0.0) * weight
        for limit in (each for each in self._limits if each.each):
            worst = weighted(limit.weights, trial.totals)[:, 0].argmax()
            is_worst = np.arange(len(self.scenarios)) == worst
            weights[limit.key] = multipliers.get(limit.key, 0.0) * len(is_worst) * is_worst
        if worth:
            weights[self.plant.product_total] -= (
                worth * product_kg(self.plant, 1.0, self.scenarios.hours) / self.product_scale
            )
        per_kwh = sum(after_shedding[name] for name in self._fuelled)
        for name in self.shortfalls:
            tail = self.target.weights(trial.totals[name][:, 0]) * len(self.scenarios)
            weights[name] += multipliers.get(name, 0.0) * tail + per_kwh * self._kwh_per(name)
        weights["undelivered_kg"] -= weights.pop("delivered_kg", 0.0)
        # The best dispatch sheds power to make hydrogen, so its cap binds if the rule's is slack.
        if curve := self.model.numbers.curve:
            steepest = (curve[1].kg_per_h - curve[0].kg_per_h) / max(
                curve[1].kw - curve[0].kw, 1e-12
            )
            per_kg = weights["undelivered_kg"] - weights["hydrogen_kg"]
            weights["unserved_kwh"] += max(np.max(per_kg * steepest - weights["unserved_kwh"]), 0.0)
        return dict(weights)

    def after_shedding(self, means: dict[str, Any]) -> dict[str, Any]:
        """The totals if all that the target allows were shed, and the generator did the rest.

        Fuel alone is not convex in the sizes, but fuel plus shortfall is. It is also what the MILP
        pays for, as that sheds rather than burn fuel.
        """
        extra_kwh = sum(
            (means[name] - self.cap * means[DEMAND_OF[name]]) * self._kwh_per(name)
            for name in self.shortfalls
        )
        return means | {name: means[name] + extra_kwh for name in self._fuelled if name in means}

    @property
    def _fuelled(self) -> list[str]:
        """The totals that a kWh from the generator adds to."""
        if self.plant.generator is None or self.plant.grid or self.excused:
            return []
        return ["thermal_kwh"] + ["generator_online_kwh"] * self.plant.generator.can_stop

    def _kwh_per(self, shortfall: str) -> float:
        if shortfall == "unserved_kwh":
            return 1.0
        best = best_point(self.plant.operating_points, 0.0)
        return best.kw / best.kg_per_h

    def _limit_cut(self, limit: Limit, point: np.ndarray, totals: Any, means: Any) -> Cut | None:
        if limit.each:  # the realization that comes nearest to it
            above = weighted(limit.weights, totals)
            return self.cut(limit.key, above[above[:, 0].argmax()], point)
        above = weighted(limit.weights, self.after_shedding(means))
        return self.cut(limit.key, above, point) if np.abs(above).max() > 1e-6 else None

    def _constraints(self, point: np.ndarray, totals: Any, means: Any) -> tuple[list[Cut], float]:
        cuts, violations = [], [0.0]
        for name in self.shortfalls:
            demand = means[DEMAND_OF[name]]
            basis = share_basis(demand[0])
            if self.target.measure != "probability":
                risk = self.target.weights(totals[name][:, 0]) @ totals[name]
                if np.abs(risk).max() < _ROUNDING * basis:
                    risk = 0 * risk  # no shortfall, and slopes that are only noise
                cuts.append(self.cut(name, risk - self.cap * (demand + basis - demand[0]), point))
                if risk[0] > (self.cap or NO_SHORTFALL / 2) * basis:
                    violations.append(_distance(cuts[-1]))
        if self.target.measure == "probability":
            cuts = self._chance_cuts(point, totals, means)
            distances = sorted(map(_distance, cuts), reverse=True)
            violations += distances[self.excused : self.excused + 1]
        others = [self._limit_cut(limit, point, totals, means) for limit in self._limits]
        cuts += [cut for cut in others if cut]
        violations += [_distance(cut) for cut in others if cut and cut.at(point) > 1e-9]
        return cuts, max(violations)

    def _chance_cuts(self, point: np.ndarray, totals: Any, means: Any) -> list[Cut]:
        """One cut for each of the realizations that are furthest from having no shortfall."""
        shares = sum(
            totals[name] / share_basis(means[DEMAND_OF[name]][0]) for name in self.shortfalls
        )
        failed = np.flatnonzero(np.asarray(shares)[:, 0] > NO_SHORTFALL / 2)
        cuts = [self.cut("shortfall", np.asarray(shares)[row], point, int(row)) for row in failed]
        return sorted(cuts, key=_distance, reverse=True)[: _CUTS_FOR_EACH_EXCUSE * self.excused + 5]

    def _totals(self) -> tuple[str, ...]:
        needed = {*self.shortfalls, *self.linear.per_total, *(each.use for each in self.wear)}
        needed |= {name for limit in self.plant.limits for name in limit.weights}
        if self.plant.objective == "lcoh":
            needed.add(self.plant.product_total)
        return tuple(name for name in self.model.layout.totals if name in needed)


def _distance(cut: Cut) -> float:
    reach = float(np.abs(cut.slope) @ (cut.point + 0.1))
    return min(max(cut.at(cut.point) / max(reach, 1e-300), 1e-15), 10.0)
