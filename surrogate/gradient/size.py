"""One design for all realizations: cut on the relaxation, prove the bound, polish for reality."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from h2plant.economics.linear import linear_cost
from h2plant.plant.components.grid import PRICE
from h2plant.plant.network import network_of
from h2plant.plant.pieces import Switch
from h2plant.plant.plant import Plant
from h2plant.plant.sizing import Sizing, judged
from h2plant.plant.target import Target
from h2plant.scenarios.scenario_set import Scenarios, as_scenarios
from h2plant.support.errors import InputError, suggest
from h2plant.support.limits import check_time_limit
from surrogate.arguments import check_gap, check_problem, check_start
from surrogate.gradient.kelley import CuttingPlanes, cut
from surrogate.gradient.proof import bound_by_rule, start_of
from surrogate.gradient.relaxation import Relaxation, Trial
from surrogate.optimal.decomposition import Decomposition, Stop
from surrogate.optimal.goal import HUGE, Goal
from surrogate.optimal.optimum import Optimum, optimum_of
from surrogate.optimal.sampling import prove
from surrogate.problem import Problem
from surrogate.search.polish import Polish
from surrogate.simulator.model import Dispatch

Proof = Literal["auto", "quick", "full"]
Design = dict[str, float]

# Realizations × steps up to which the best dispatch needs no start from the rule, and up to which
# it is used for a causal design's bound without being asked for.
_SMALL_VALUES, _AFFORDABLE_VALUES = 2500, 50_000
_FEW_VALUES = 1_750_000
_CAUSAL_GAP = 5e-3  # of a bound that nobody asked for: foresight is worth more than this
_SWITCHED_GAP = 2e-3  # on/off decisions cost about a percent, so the rule's cuts go no finer


@dataclass(frozen=True)
class GradientSizing(Sizing):
    """A `Sizing`, and what the search learnt on the way.

    Attributes
    ----------
    foresight_cost
        The cheapest cost found with foresight, which splits a causal gap in two.
    totals
        The mean totals behind ``cost``, if they are those of the best dispatch and not the rule's.
    marginal_costs
        Then also, by key of the study, the change in ``cost`` for each unit more of it.
    """

    foresight_cost: float | None = None
    totals: pd.DataFrame | None = field(default=None, repr=False, compare=False)
    marginal_costs: dict[str, float] | None = field(default=None, repr=False, compare=False)


def size(
    plant: Plant,
    wind: Any,
    target: Target = Target(),  # noqa: B008 (immutable)
    *,
    dispatch: Dispatch = "causal",
    gap: float = 1e-5,
    time_limit_s: float | None = None,
    start: Design | None = None,
    proof: Proof = "auto",
) -> GradientSizing:
    """The cheapest single design that meets the target on these realizations.

    It adds no margin for other realizations; `h2size.size` does.

    Parameters
    ----------
    wind
        `Scenarios`, or an array (realizations, steps) of hourly capacity factors.
    dispatch
        The design meets the target under this dispatch. The bound holds for any dispatch.
    gap
        The design is ``"optimal"`` if its cost is within this share of the lower bound.
    time_limit_s
        After this long, the search stops as soon as it has a design.
    start
        A design near the optimum, if one is known.
    proof
        ``"full"`` solves for the best dispatch wherever the rule leaves a gap, which takes about
        half a second for each year. ``"quick"`` bounds the cost by the rule alone. ``"auto"`` is
        full with foresight, with a grid, for up to 50,000 steps in all, and where the rule finds
        no design.
    """
    scenarios = as_scenarios(plant, wind)
    check_problem(plant, target)
    check_gap(gap)
    check_time_limit(time_limit_s)
    check_start(plant, start)
    if proof not in (choices := ("auto", "quick", "full")):
        raise InputError(f"proof is {proof!r}. {suggest(str(proof), choices)}")
    deadline = time.monotonic() + (math.inf if time_limit_s is None else time_limit_s)
    return _Search(
        Problem(plant, scenarios, target, dispatch, choices=True), gap, proof, deadline
    ).run(start)


class RoughDesign(dict[str, float]):
    """As the start of a search on the same plant and realizations, it also saves these trials."""

    def __init__(self, search: CuttingPlanes, best: Trial) -> None:
        super().__init__(search.relaxation.space.design(best.point))
        self.plant, self.scenarios = search.relaxation.plant, search.relaxation.scenarios
        self.trials = search.trials


def rough_design(
    plant: Plant,
    scenarios: Scenarios,
    target: Target,
    start: Design | None = None,
    gap: float = 1e-3,
) -> Design | None:
    """The relaxation's optimum under the rule, to about this gap, with no proof or polish."""
    search = _cut(Relaxation(plant, scenarios, target), start, gap, math.inf)
    return RoughDesign(search, search.best) if search.best else None


def is_convex(plant: Plant, scenarios: Scenarios) -> bool:
    """Whether no machine's on/off decision matters, so that the relaxation's dispatch is real."""
    priced = linear_cost(plant, scenarios.hours).priced_totals
    switches = network_of(plant, scenarios).all(Switch)
    return not any(each.matters(priced) and plant.sizes[each.size].upper > 0 for each in switches)


def _cut(
    relaxation: Relaxation, start: Design | None, gap: float, deadline: float
) -> CuttingPlanes:
    plant, space, gap = relaxation.plant, relaxation.space, _useful_gap(relaxation, gap)
    if (
        isinstance(start, RoughDesign)
        and start.scenarios is relaxation.scenarios
        and start.plant == plant
    ):
        first, radius = [relaxation.judged(each.point, each.totals) for each in start.trials], 0.1
    elif start is None and (points := _points_from_a_few(relaxation, gap, deadline)):
        first, radius = [*map(relaxation.trial, points)], 0.03
    else:
        point, radius = (space.start, 0.25) if start is None else (space.point(start), 0.03)
        first = [relaxation.trial(point)]
    return cut(relaxation, first, radius, gap, deadline)


def _points_from_a_few(relaxation: Relaxation, gap: float, deadline: float) -> list[np.ndarray]:
    """Where to cut first, by the search on the first few of very many realizations."""
    scenarios, target = relaxation.scenarios, relaxation.target
    count = max(_FEW_VALUES // scenarios.steps, 200)
    if len(scenarios) < 4 * count or target.measure == "probability" or target.limit == 0:
        return []
    few = _cut(Relaxation(relaxation.plant, scenarios[:count], target), None, gap, deadline)
    scale = few.relaxation.space.scale / relaxation.space.scale
    return [point * scale for point in few.deciding_points] if few.best else []


def _useful_gap(relaxation: Relaxation, gap: float) -> float:
    layout = relaxation.model.layout
    return max(gap, _SWITCHED_GAP) if "relaxed" in (layout.electrolyser, layout.generator) else gap


class _Search:
    """The stages of `size`.

    Attributes
    ----------
    bound
        Infinite once it is proven that there is no design.
    near
        The relaxation's best design, or the nearest to one.
    real
        Holds the best design under the rule, with the plant as it really is.
    optimum
        The design of the best dispatch, if that is a real dispatch.
    """

    def __init__(self, problem: Problem, gap: float, proof: Proof, deadline: float) -> None:
        self.problem, self.gap, self.proof, self.deadline = problem, gap, proof, deadline
        self.plant, self.scenarios, self.target = problem.plant, problem.scenarios, problem.target
        self.bound = -math.inf
        self.near: Design = {}
        self.real = Polish(problem, deadline)
        self.optimum: Optimum | None = None
        is_asked = problem.dispatch == "foresight" or self.scenarios.wind.size <= _AFFORDABLE_VALUES
        self.is_full = proof == "full" or (proof == "auto" and (is_asked or bool(self.plant.grid)))
        self.proof_gap = gap if is_asked or proof == "full" else max(gap, _CAUSAL_GAP)

    def run(self, start: Design | None) -> GradientSizing:
        relaxation = Relaxation(self.plant, self.scenarios, self.target)
        # Where the rule is the best dispatch, it reaches finer gaps than the solver does.
        is_small = self.is_full and self.scenarios.wind.size <= _SMALL_VALUES and self.gap >= 1e-5
        is_traded = self.is_full and self.plant.grid is not None  # the rule's prices prove little
        if relaxation.cuts_are_exact:
            self._by_exact_cuts(relaxation, start)
        elif (is_small or is_traded) and not relaxation.excused:
            self._by_best_dispatch(self._new_proof(), start)
        else:
            self._by_rule(relaxation, start)
        if self.bound == math.inf and self.real.best is None:
            return GradientSizing("infeasible")
        if self.problem.dispatch == "foresight" and self.optimum:
            is_needed = self.optimum.cost < self.real.cost and not self._is_proven(self.real)
            return self._with_best_dispatch(self.optimum) if is_needed else self._with_rule()
        self._polish(self.real)
        return self._with_rule()

    def _by_exact_cuts(self, relaxation: Relaxation, start: Design | None) -> None:
        cuts = self._cut(relaxation, start)
        self.bound = math.inf if cuts.exhausted else cuts.bound * relaxation.unit
        # The cuts leave out the battery's wear, and the best dispatch does not.
        if self.is_full and cuts.best and relaxation.linear.wear and not self._is_proven(self.real):
            self._by_best_dispatch(self._new_proof(), self.near, cuts.value * relaxation.unit)

    def _by_rule(self, relaxation: Relaxation, start: Design | None) -> None:
        cuts, proof = self._cut(relaxation, start), self._new_proof()
        if cuts.best:
            bound_by_rule(proof, cuts, _useful_gap(relaxation, self.gap) / 2)
            self.bound = proof.bound * proof.goal.unit
        is_wanted = self.is_full or (self.proof == "auto" and not cuts.best)
        if is_wanted and not self._is_proven(self.real) and time.monotonic() < self.deadline:
            known = self.near if cuts.best else start
            self._by_best_dispatch(proof, known, cuts.value * relaxation.unit)

    def _by_best_dispatch(
        self, proof: Decomposition, start: Design | None, estimate: float = math.inf
    ) -> None:
        goal, cost = proof.goal, self.real.cost
        enough = cost - self.gap * abs(cost) if cost < math.inf else cost
        stop = Stop(0.98 * self.proof_gap, enough / goal.unit, estimate / goal.unit)
        prove(proof, start_of(goal, start or {}), 0.05 if start else 0.3, stop)
        self.bound = max(self.bound, proof.bound * goal.unit)
        if proof.best:
            optimum = optimum_of(proof)
            self.optimum = optimum if is_convex(self.plant, self.scenarios) else None
            is_limited = proof.best.vector[goal.sizes].max() < HUGE / 1000
            if not (is_limited and self._is_beyond_the_rule()):
                self._try(optimum.sizes)

    def _is_beyond_the_rule(self) -> bool:
        """Foresight of prices that vary. Trying the rule all the same would take much memory."""
        if not (self.optimum and self.problem.dispatch == "foresight" and self.plant.grid):
            return False
        is_proven = self.optimum.cost - self.bound <= self.gap * abs(self.optimum.cost)
        prices = self.scenarios.series.get(PRICE)
        return is_proven and prices is not None and np.ptp(prices[0]) > 0

    def _new_proof(self) -> Decomposition:
        return Decomposition(Goal(self.plant, self.scenarios, self.target), self.deadline)

    def _cut(self, relaxation: Relaxation, start: Design | None) -> CuttingPlanes:
        cuts = _cut(relaxation, start, self.gap, self.deadline)
        nearest = cuts.best or cuts.centre
        assert nearest is not None
        self._try(relaxation.space.design(nearest.point))
        return cuts

    def _try(self, design: Design) -> None:
        self.problem.check_profit_is_limited(design)
        self.near = design
        self.real.assess(self._near_point(self.problem)[None])

    def _near_point(self, problem: Problem) -> np.ndarray:
        space = problem.space
        return space.purchasable(space.point(self.near) if self.near else space.start)

    def _is_proven(self, polish: Polish) -> bool:
        return polish.cost - self.bound <= self.gap * abs(polish.cost) < math.inf

    def _polish(self, polish: Polish) -> None:
        if not self._is_proven(polish):
            polish.run(self._near_point(polish.problem))

    def _with_best_dispatch(self, optimum: Optimum) -> GradientSizing:
        design = optimum.sizes | optimum.settings(self.scenarios)
        found = judged(GradientSizing, design, optimum.cost, self.bound, self.gap)
        found = replace(found, totals=optimum.totals, marginal_costs=optimum.marginal_costs)
        return replace(found, foresight_cost=found.cost)

    def _with_rule(self) -> GradientSizing:
        if self.real.best is None:
            bound = self.bound if self.bound > -math.inf else None
            return GradientSizing("unsolved", lower_bound=bound)
        design, cost = self.problem.space.design(self.real.best), self.real.cost
        cheapest = min(cost, self._foresight_cost())
        found = judged(GradientSizing, design, cost, self.bound, self.gap, cheapest=cheapest)
        is_known = self.optimum or not self.plant.grid
        return replace(found, foresight_cost=cheapest if is_known else None)

    def _foresight_cost(self) -> float:
        if self.optimum:
            return self.optimum.cost
        if self.problem.dispatch == "foresight" or not self.problem.model.layout.has_reserves:
            return math.inf
        if self.plant.grid:  # the rule makes too little of foresight to estimate its worth
            return math.inf
        problem = Problem(self.plant, self.scenarios, self.target, "foresight")
        foreseen = Polish(problem, self.deadline)
        foreseen.assess(self._near_point(problem)[None])
        self._polish(foreseen)
        return foreseen.cost
