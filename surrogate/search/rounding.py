"""The cheapest design in given steps that a few batches of simulations find near an optimum.

The coarse choices come first: turbines rounded down or up, and tiny parts dropped or made real.
After each, the other sizes are scaled by one factor. At an optimum they all buy reliability at the
same price, so the factor that restores the optimum's cost nearly restores its reliability, and only
a short ladder above that needs searching. Last, single sizes move by one step. Nothing is proven.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from h2plant.economics.linear import linear_cost
from surrogate.problem import Problem
from surrogate.scale import mean_demand_kw, typical_sizes

TINY = 0.03  # of a typical size
_BATTERY_H = 4
_FEWEST_STEPS = 40  # in a size, which makes a step 1 to 2.5% of it
_EXTRA_COSTS = np.append([-0.02, -0.012, -0.006, -0.002], np.geomspace(0.001, 1, 22))
_SEARCH_ERROR, _CHEAP_ROUNDING = 0.001, 0.03  # of the cost
_LADDER_ROUNDS, _STEP_ROUNDS = 3, 2  # each round on a ladder leaves a third of it

Design = dict[str, float]


class Steps(NamedTuple):
    """A size may be ``existing`` plus nothing, or plus whole steps that make ``least`` or more."""

    step: float
    least: float
    existing: float
    lower: float
    upper: float

    def above(self, size: float) -> float:
        """The next that is allowed, unless the bounds end before it."""
        added = math.ceil((size - self.existing) / self.step - 0.01) * self.step
        return self._bounded(max(added, self.least) if added > 0 else 0.0)

    def below(self, size: float) -> float:
        added = math.floor((size - self.existing) / self.step + 0.01) * self.step
        return self._bounded(added if added > self.least - self.step / 2 else 0.0)

    def _bounded(self, added: float) -> float:
        return min(max(self.existing + round(added, 9), self.lower), self.upper)


_Direction = Callable[[Steps, float], float]


def steps_of(problem: Problem, design: Design, turbine_kw: float | None) -> dict[str, Steps]:
    """For each open size: the study's unit, whole turbines, or 1, 2 or 5 times a power of ten.

    If no whole number of turbines lies within the bounds, ``lower`` is above ``upper``.
    """
    plant, steps = problem.plant, {}
    typical, new = typical_sizes(plant, problem.scenarios), plant.to_buy(design)
    # Beside a tank the typical battery is small itself, so it is measured against the whole plant.
    whole_kwh = _BATTERY_H * mean_demand_kw(plant, problem.scenarios)
    typical["battery_kwh"] = max(typical["battery_kwh"], whole_kwh)
    for name, size in plant.sizes.items():
        if size.is_fixed:
            continue
        existing, lower, upper = plant.existing.get(name, 0.0), size.lower, size.upper
        if unit := size.unit or (turbine_kw if name == "wind_kw" else None):
            lower = existing + unit * np.ceil((lower - existing) / unit - 1e-9)
            upper = existing + unit * np.floor((upper - existing) / unit + 1e-9)
            steps[name] = Steps(unit, unit, existing, float(lower), float(upper))
        else:
            least = _round_below(TINY * typical[name])
            step = _round_below(max(new[name] / _FEWEST_STEPS, least / 5))
            least = step * math.ceil(least / step - 1e-9)
            steps[name] = Steps(step, least, existing, lower, upper)
    return steps


def rounded(problem: Problem, design: Design, steps: Mapping[str, Steps]) -> Design | None:
    """It meets the problem's target, with the controller's settings of ``design``."""
    if any(each.lower > each.upper for each in steps.values()):
        return None
    least = problem.space.least_design
    return _Rounding(problem, {name: design.get(name, least[name]) for name in least}, steps).run()


def rounded_slowly(problem: Problem, design: Design, steps: Mapping[str, Steps]) -> Design | None:
    """For a slow dispatch, with the design's own prices. It rounds up if that costs little."""
    if any(each.lower > each.upper for each in steps.values()):
        return None
    rounding = _Rounding(problem, design, steps)
    highest_cost = (1 + _CHEAP_ROUNDING) * rounding.linear.of_sizes(design)
    for parts in (Steps.below, Steps.above):
        simple = rounding.in_steps(rounding.chosen(Steps.above, parts))
        if rounding.best is None and rounding.linear.of_sizes(simple) <= highest_cost:
            rounding.simulate([simple])
    return rounding.best or rounding.run()


def _round_below(amount: float) -> float:
    decade = 10.0 ** math.floor(math.log10(amount))
    return decade * max(each for each in (1, 2, 5) if each * decade <= amount * (1 + 1e-9))


class _Rounding:
    """``costs`` holds every design that was simulated; one that misses the target is infinite."""

    def __init__(self, problem: Problem, optimum: Design, steps: Mapping[str, Steps]) -> None:
        self.problem, self.optimum, self.steps = problem, optimum, steps
        self.linear = linear_cost(problem.plant, problem.scenarios.hours)
        self.less_is_cheaper = problem.plant.objective == "cost" and not self.linear.per_total
        self.costs: dict[tuple[float, ...], float] = {}
        self.best: Design | None = None

    def run(self) -> Design | None:
        starts = [self.chosen(*each) for each in product((Steps.below, Steps.above), repeat=2)]
        ladders = [self._ladder(start, names) for start in starts for names in self._scaled(start)]
        first = [self.in_steps(start) for start in starts]
        for _ in range(_LADDER_ROUNDS):
            thirds = [each[len(each) * k // 3] for each in ladders if each for k in (1, 2)]
            self.simulate([*first, *thirds])
            ladders = [self._still_open(each) for each in ladders]
        for _ in range(_STEP_ROUNDS):
            self.simulate(self._neighbours(self.best) if self.best else ())
        return self.best

    def chosen(self, turbines: _Direction, parts: _Direction) -> Design:
        """The optimum, with its turbines and its tiny parts each rounded one way."""
        optimum, steps = self.optimum, self.steps
        tiny = [
            name
            for name, each in steps.items()
            if 0 < optimum[name] - each.existing < each.least
            and name not in ("wind_kw", "battery_kw")
        ]
        chosen = {name: parts(steps[name], optimum[name]) for name in tiny}
        if "wind_kw" in steps:
            chosen["wind_kw"] = turbines(steps["wind_kw"], optimum["wind_kw"])
        return optimum | chosen

    def _scaled(self, start: Design) -> list[list[str]]:
        """Ratings often sit at a peak demand, where less fails and more is wasted.

        So one ladder leaves them alone. An electrolyser that must run is itself a demand.
        """
        electrolyser, names = self.problem.plant.electrolyser, list(self.steps)
        if electrolyser and not electrolyser.can_stop:
            names = [name for name in names if name != "electrolyser_kw"]
        if start["wind_kw"] < self.optimum["wind_kw"]:
            names = [name for name in names if name != "wind_kw"]
        bulk = ("_kwh", "_kg", "pv_kw", "electrolyser_kw")
        return [[name for name in names if name.endswith(bulk)], names]

    def _ladder(self, start: Design, names: list[str]) -> list[Design]:
        """Designs of rising cost. Only the bulk sizes shrink, as `_scaled` explains."""
        new, cost = self.problem.plant.to_buy(start), self.linear.of_sizes(self.optimum)
        if (scalable := sum(self.linear.per_size[name] * new[name] for name in names)) <= 0:
            return []
        growths = ((1 + _EXTRA_COSTS) * cost - self.linear.of_sizes(start)) / scalable
        least = 0.0 if "wind_kw" in names else -1.0
        rungs = (
            self.in_steps(start | {name: start[name] + growth * new[name] for name in names})
            for growth in growths.clip(least, 10.0)
        )
        return list({_key(each): each for each in rungs if self._has_a_chance(each)}.values())

    def _has_a_chance(self, design: Design) -> bool:
        """Not if it would beat the optimum."""
        least = self.linear.of_sizes(self.optimum) * (1 - _SEARCH_ERROR)
        return not self.less_is_cheaper or self.linear.of_sizes(design) >= least

    def _still_open(self, ladder: list[Design]) -> list[Design]:
        """The rungs below the first that meets the target, and above the last that does not."""
        rungs: list[Design] = []
        highest_cost = (
            self.linear.of_sizes(self.best) if self.best and self.less_is_cheaper else np.inf
        )
        for design in ladder:
            cost = self.costs.get(_key(design))
            if cost == math.inf:
                rungs = []
            elif cost is not None or self.linear.of_sizes(design) >= highest_cost:
                break
            else:
                rungs.append(design)
        return rungs

    def _neighbours(self, design: Design) -> Iterator[Design]:
        for name, steps in self.steps.items():
            yield self.in_steps(design | {name: steps.below(design[name] - steps.step / 2)})
            if not self.less_is_cheaper and design[name] > 0:
                yield self.in_steps(design | {name: design[name] + steps.step / 2})

    def in_steps(self, design: Design) -> Design:
        design = design | {name: each.above(design[name]) for name, each in self.steps.items()}
        if "battery_kw" in self.steps and design["battery_kwh"] == 0:
            design["battery_kw"] = self.steps["battery_kw"].lower
        return design

    def simulate(self, designs: Iterable[Design]) -> None:
        keys = dict.fromkeys(map(_key, filter(self._has_a_chance, designs)))
        if not (new := [key for key in keys if key not in self.costs]):
            return
        columns = dict(zip(self.optimum, np.array(new).T, strict=True))
        found = self.problem.assess_designs(columns)
        self.costs |= zip(new, np.where(found.violation == 0, found.cost, np.inf), strict=True)
        cheapest = min(self.costs, key=self.costs.__getitem__)
        if self.costs[cheapest] < math.inf:
            self.best = dict(zip(self.optimum, map(float, cheapest), strict=True))


def _key(design: Design) -> tuple[float, ...]:
    return tuple(design.values())
