"""A local search on the plant as it really is, from the optimum of its relaxation.

On/off decisions make the cost jump, which gradients do not see. Over many years the jumps are
small, so sequential quadratic programming on wide differences does most of the work. An evolution
strategy then searches the rough ground around that point, as far as a budget of work allows.
"""

import time
import warnings
from contextlib import suppress

import numpy as np

from h2plant.support.progress import report_progress
from surrogate.problem import Assessment, Problem
from surrogate.simulator.controls import CHOICES, CONTROLS, RESERVES, TRADING

_BUDGET_STEPS = 4e8  # design-steps for the evolution strategy: about two seconds
_POPULATION, _GENERATIONS = 64, 45
_SPREADS = (0.08, 0.2, 0.03)  # of a size, for each restart
_PENALTY = 0.5  # share of the cost for a gross miss of the target
_DIFFERENCE = 0.01  # of a size: wide enough to span many jumps
_SHARES = (0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 1.0)
_SHARES_OF = dict.fromkeys(
    ["bought_fill", "own_fill", "worth_share", "stop_share", "shed_price_share"],
    (0.15, 0.25, 0.33, 0.41, 0.5, 0.6, 0.8),
)
_LEAST_MULTIPLIER = 0.02  # share of the cost to shrink a shortfall by a factor of e
_WORTH_A_DESCENT = 3e-4  # share of the cost
_REAL_SIZE = 0.05  # of a typical size


class Polish:
    """Remembers the cheapest design that has met the target."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem, self.space, self.deadline = problem, problem.space, deadline
        self.best: np.ndarray | None = None
        self.cost = np.inf
        self._count = 0
        self._multipliers = np.zeros(1)  # on each constraint's slack, after the last descent

    def assess(self, points: np.ndarray) -> Assessment:
        found = self.problem.assess(points)
        costs = np.where(found.violation == 0, found.cost, np.inf)
        if costs.min() < self.cost:
            self.best, self.cost = points[costs.argmin()], float(costs.min())
        self._count += len(points)
        report_progress("Polishing", self._count)
        return found

    def run(self, start: np.ndarray) -> None:
        if not len(start):
            return
        is_choice = np.isin(self.space.names, CHOICES) & ~np.isin(self.space.names, [*TRADING])
        first = self._with_best_reserves(start)
        point = self._descend(first, held=is_choice)
        self.repair(point)
        # A component may pay only with a choice, which has no effect once the component is gone.
        is_dropped = (point < 0.01 * first) & (first > _REAL_SIZE) & ~self._is_setting
        if is_dropped.any() and (chosen := self._with_best_choices(first)) is not first:
            self.repair(self._descend(chosen, held=is_choice & (chosen == 0)))
        for _ in range(2 * np.isin(self.space.names, CHOICES).any()):
            centre = point if self.best is None else self.best
            if (chosen := self._with_best_choices(centre)) is centre:
                break
            point = self._descend(chosen, held=is_choice & (chosen == 0))
            self.repair(point)
        self._evolve(point if self.best is None else self.best)
        if self.best is None:
            self.repair(point)
        if self.best is None:
            self._oversupply(start)
            if self.best is not None:
                self.repair(self._descend(self.best, held=is_choice))
                self._evolve(self.best)

    def _level(self, found: Assessment) -> np.ndarray:
        """The cost on a scale on which 0.01 is about 1%."""
        if floor := self.problem.cost_floor:
            return np.arcsinh(found.cost / floor)
        return np.log(np.maximum(found.cost, 1e-300))

    def _merit(self, found: Assessment, penalty: float = _PENALTY) -> np.ndarray:
        return found.cost + self._magnitude(found) * penalty * found.violation

    def _magnitude(self, found: Assessment) -> np.ndarray:
        return np.maximum(np.abs(found.cost), self.problem.cost_floor) + 1e-9

    def _oversupply(self, point: np.ndarray) -> None:
        """Enlarge all but the electrolyser and generator, which also add demand and CO2."""
        burdens = np.isin(self.space.names, ["electrolyser_kw", "generator_kw"])
        grown = np.geomspace(1.5, 100, 12)[:, None] * np.maximum(point, 0.1)
        ladders = [
            np.where(self._is_setting, reserve, np.where(burdens, factor * point, grown))
            for reserve in (0.0, 0.5, 1.0)
            for factor in (1.0, 1.5)
        ]
        self.assess(self.space.purchasable(np.concatenate(ladders)))

    def repair(self, point: np.ndarray) -> None:
        """Enlarge a design by the least of a ladder of factors that meets the target."""
        unit = self.space.unit
        for factors in np.geomspace(2e-5, 4, 18).reshape(6, 3):
            grown = point + factors[:, None] * np.where(self._is_setting, 0.0, point)
            ladder = [self.space.purchasable(grown)]
            if unit.any():
                ladder.append(self.space.purchasable(grown + 0.499 * unit))
            if (self.assess(np.concatenate(ladder)).violation == 0).any():
                return

    @property
    def _is_setting(self) -> np.ndarray:
        return np.array([name in CONTROLS for name in self.space.names])

    def _with_best_reserves(self, point: np.ndarray) -> np.ndarray:
        for index in np.flatnonzero(np.isin(self.space.names, RESERVES)):
            points = np.repeat(point[None], 6, axis=0)
            points[:, index] = [0.0, 0.1, 0.25, 0.5, 0.75, 1.0]
            point = points[self._merit(self.assess(points)).argmin()]
        return point

    def _with_best_choices(self, point: np.ndarray) -> np.ndarray:
        """Each in turn, if it saves more than it would cost to remove the shortfall it adds."""
        penalties = np.maximum(self._multipliers, _LEAST_MULTIPLIER)
        for index in np.flatnonzero(np.isin(self.space.names, CHOICES)):
            points = np.repeat(point[None], 1 + len(_SHARES), axis=0)
            points[1:, index] = _SHARES_OF.get(self.space.names[index], _SHARES)
            found = self.assess(points)
            slack = _slack(found)
            worth = np.where(slack < 0, penalties * (1 - slack), self._multipliers)
            merit = self._level(found) - (worth * np.minimum(slack, 1)).sum(axis=1)
            point = points[merit.argmin()] if merit.min() < merit[0] - _WORTH_A_DESCENT else point
        return point

    def _descend(self, start: np.ndarray, held: np.ndarray) -> np.ndarray:
        from scipy.optimize import minimize, nnls

        moving = np.flatnonzero((self.space.unit == 0) & ~held)
        if not moving.size:
            return start
        reach = (start + 0.1)[moving]
        known: dict[bytes, np.ndarray] = {}

        def values(steps: np.ndarray) -> np.ndarray:
            """The cost, then each constraint, for rows of steps relative to the start."""
            points = np.repeat(start[None], len(steps), axis=0)
            points[:, moving] += steps * reach
            found = self.assess(self.space.purchasable(points))
            return np.column_stack([self._level(found), _slack(found) - 1e-4])

        def at(step: np.ndarray) -> np.ndarray:
            if (key := step.tobytes()) not in known:
                known[key] = values(step[None])[0]
            return known[key]

        def slopes(step: np.ndarray) -> np.ndarray:
            if (key := b"slopes" + step.tobytes()) not in known:
                room = (self.space.upper[moving] - start[moving]) / reach - step
                widths = np.where(room > _DIFFERENCE, _DIFFERENCE, -_DIFFERENCE)
                known[key] = (
                    (values(step + np.diag(widths)) - at(step)) / widths[:, None]
                ).T.copy()
            return known[key]

        steps = [np.zeros(moving.size)]

        def stop_at_deadline(step: np.ndarray) -> None:
            steps.append(step.copy())
            if time.monotonic() > self.deadline:
                raise StopIteration

        limits = [
            (bound[moving] - start[moving]) / reach
            for bound in (self.space.lower, self.space.upper)
        ]
        first = at(np.zeros(moving.size))[0]
        # Older versions of SciPy let the callback's StopIteration through.
        with warnings.catch_warnings(), suppress(StopIteration):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                lambda step: 3 * (at(step)[0] - first),
                np.zeros(moving.size),
                jac=lambda step: 3 * slopes(step)[0],
                bounds=list(zip(limits[0], np.minimum(limits[1], 10.0), strict=True)),
                constraints={
                    "type": "ineq",
                    "fun": lambda step: at(step)[1:],
                    "jac": lambda step: slopes(step)[1:],
                },
                method="SLSQP",
                callback=stop_at_deadline,
                options={"maxiter": 20, "ftol": 2e-4},
            )
            steps.append(found.x)
        last = np.nan_to_num(steps[-1])
        is_inside = (last > limits[0] + 1e-3) & (last < limits[1] - 1e-3)
        if is_inside.any():
            gradients = slopes(last)[:, is_inside]
            self._multipliers = nnls((gradients[1:] * (at(last)[1:, None] < 0.1)).T, gradients[0])[
                0
            ]
        point = start.copy()
        point[moving] += last * reach
        ends = self.space.purchasable(np.stack([start, point]))
        return ends[self._merit(self.assess(ends)).argmin()]

    def _evolve(self, start: np.ndarray) -> None:
        generations = int(_BUDGET_STEPS / self.problem.scenarios.wind.size / _POPULATION)
        if generations >= 20:
            spreads = _SPREADS[: max(generations // _GENERATIONS, 1)]
            for seed, spread in enumerate(spreads):
                centre = start if self.best is None else self.best
                self._cma_es(centre, spread, seed, _POPULATION, min(generations, _GENERATIONS))
        elif self.best is None or self.space.unit.any():
            self._cma_es(start, _SPREADS[0], 0, population=16, generations=20)
        # Otherwise there are so many years that the ground is smooth, and the descent is enough.

    def _cma_es(
        self, start: np.ndarray, spread: float, seed: int, population: int, generations: int
    ) -> None:
        from cmaes import CMA

        reach = np.maximum(spread * (start + 0.2), 0.6 * self.space.unit)
        search = CMA(np.zeros(max(len(start), 2)), 1.0, seed=seed, population_size=population)
        penalty = _PENALTY
        for _ in range(generations):
            if time.monotonic() > self.deadline or search.should_stop():
                return
            steps = np.array([search.ask() for _ in range(population)])
            wanted = start + steps[:, : len(start)] * reach
            outside = (wanted - np.clip(wanted, self.space.lower, self.space.upper)) / reach
            found = self.assess(self.space.purchasable(wanted))
            merit = self._merit(found, penalty)
            merit += 1e-4 * self._magnitude(found) * (outside**2).sum(axis=1)
            search.tell(list(zip(steps, merit, strict=True)))
            if found.violation[merit.argmin()] > 0:  # missing the target still pays
                penalty *= 1.5


def _slack(found: Assessment) -> np.ndarray:
    """Shortfalls fall about exponentially with size, so their logarithm is nearly linear."""
    return -np.log1p(np.maximum(found.excess, -0.999) / 1.05)
