"""Quick sizings of variants of a study, by one method and on one sample so that they compare."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import surrogate
from h2plant.economics.costs import levelised_costs, objective
from h2plant.plant.plant import Plant
from h2plant.plant.target import Target
from h2plant.scenarios.scenario_set import Scenarios
from h2size.workflows.market import profit_of
from h2size.workflows.size.built import Built
from h2size.workflows.size.engines import Design
from surrogate.gradient.size import rough_design
from surrogate.problem import Problem

_SAMPLE_VALUES = 224 * 8760  # realizations × steps: four of the simulator's tiles
_PLOTTED_GAP = 4e-3  # of a cost: about the width of a plotted line


class Estimate(NamedTuple):
    design: Design
    costs: dict[str, Any]  # the objective as ``cost``, and the levelised costs


def sample_of(plant: Plant, wind: Scenarios) -> Scenarios:
    """Fewer where the rule has more to decide: it is then slower, and only an estimate anyway."""
    effort = 4 if plant.grid else 2 if plant.offtake or plant.generator else 1
    count = max(_SAMPLE_VALUES // effort // wind.steps, 1)
    return wind if len(wind) <= count else wind[:count]


class Estimator:
    """With foresight, under the rule, and without on/off decisions or a margin.

    ``rough`` is `rough_design`'s answer for the study itself, if the search has made it already.
    """

    def __init__(self, built: Built, target: Target, rough: Design | None) -> None:
        self._built, self._target, self._wind = built, target, sample_of(built.plant, built.wind)
        self._rough = rough if self._wind is built.wind else None

    def as_given(self) -> Estimate | None:
        plant = self._built.plant
        if self._rough is None:
            self._rough = rough_design(plant, self._wind, self._target, self._built.design)
        return self._priced(plant, self._rough)

    def with_plant(self, changes: Mapping[str, Any]) -> Estimate | None:
        """With no start: the optimum may be far away, and a start makes the first steps short."""
        plant = self._built.plant.replace(changes)
        design = rough_design(plant, self._wind, self._target)
        if design is not None and plant.has_income:
            Problem(plant, self._wind, self._target, "foresight").check_profit_is_limited(design)
        return self._priced(plant, design)

    def with_cap(self, cap: float, start: Design | None) -> Estimate | None:
        if cap == self._target.limit:
            return self.as_given()
        plant, target = self._built.plant, self._target.replace({"max_unserved_fraction": cap})
        return self._priced(plant, rough_design(plant, self._wind, target, start, _PLOTTED_GAP))

    def _priced(self, plant: Plant, design: Design | None) -> Estimate | None:
        if design is None:
            return None
        totals, hours = surrogate.evaluate_each(plant, design, self._wind).mean(), self._wind.hours
        cost = objective(plant, design, totals, hours)
        costs = {"cost": cost, **profit_of(plant, cost)}
        return Estimate(design, costs | levelised_costs(plant, design, totals, hours))
