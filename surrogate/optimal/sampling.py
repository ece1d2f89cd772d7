"""Proves the optimum of many realizations with few dispatches of them all.

`Decomposition` needs tens of rounds. Here it runs on a few realizations, and all of them are then
dispatched at its answer: an *anchor*. How they differ from the few corrects the few's goal, whose
next answer is the next anchor. If they differ much, a more typical few are chosen. Once an anchor
looks good enough, two cheaper searches close the gap. Each takes one group of realizations at a
time, and keeps what is known of the others:

- At the anchor's sizes, other prices give a mix of dispatches that just keeps the limits.
- At the anchor's prices, other sizes give each group more planes, until a mix of them is level.

The few only choose where to dispatch. Every point and plane that is added covers all realizations.
"""

import math
import time
from contextlib import suppress
from itertools import pairwise

import numpy as np

from h2plant.support.progress import report_progress
from surrogate.optimal.bounds import Minimum
from surrogate.optimal.decomposition import FINEST_GAP, Decomposition, Stop
from surrogate.optimal.dispatch import Outcome, dispatch
from surrogate.optimal.steering import FORBIDDING, TrustRegion
from surrogate.small_program import minimise

_LEAST_REALIZATIONS, _LEAST_STEPS = 24, 50_000  # with less, a round costs no more than its master
_MOST_ANCHORS, _GROUPS, _REPRICED_GROUPS, _MOST_VISITS = 6, 25, 6, 3
_NEAR = 0.05  # the radius of a search that starts from the few's answer
_MISLEADING, _MOST_CORRECTED = 0.4, 0.7  # shares of a shortfall's cap
_CORRECTED = 1.0  # the radius within which the few's goal is corrected
_NEAR_ZERO = 0.02  # of a typical size
_OVERSTATED = 0.4  # of the gap: the few were dispatched at other prices than the anchor's


def few_of(count: int, steps: int) -> int:
    """How many realizations stand in for all. An even number, to share between cores."""
    if count < _LEAST_REALIZATIONS or count * steps < _LEAST_STEPS:
        return count
    return 2 * max(round(math.sqrt(count) / 3), 2)


def prove(proof: Decomposition, start: np.ndarray, radius: float, stop: Stop) -> None:
    """As ``proof.run``, which also closes whatever gap the few leave."""
    goal, stop = proof.goal, stop._replace(gap=max(stop.gap, FINEST_GAP))
    count = few_of(len(goal.chain), goal.chain.keep.shape[1])
    if count < len(goal.chain) and not goal.excused:
        with suppress(ArithmeticError):
            start = _approach(proof, np.arange(count), start, radius, stop)
        if proof.best:
            start, radius = proof.best.vector[goal.sizes], _NEAR
    if proof.bound < stop.enough:
        proof.run(start, radius, stop)


def _approach(
    proof: Decomposition, rows: np.ndarray, sizes: np.ndarray, radius: float, stop: Stop
) -> np.ndarray:
    """Returns the last sizes that it tried."""
    goal = proof.goal
    few = Decomposition(goal.on(rows), proof.deadline)
    few.run(sizes, radius, Stop(3 * stop.gap))  # roughly, as the first anchor moves their answer
    for _ in range(_MOST_ANCHORS):
        if few.best is None or (lower := few.multipliers()) is None:
            break
        anchor = _Anchor(proof, few.best, lower, stop.gap, few.tolerance_for(stop.gap / 10))
        if anchor.outcome.totals is None:
            break
        sizes = anchor.sizes
        anchor.keep_limits()
        if proof.bound >= _needed(proof, stop) or time.monotonic() > proof.deadline:
            break
        if anchor.missed_by(rows) > _MISLEADING:
            rows = anchor.typical(len(rows))
            few = Decomposition(goal.on(rows), proof.deadline)
        anchor.correct(few, rows)
        few.run(sizes, _NEAR, Stop(stop.gap / 3))
        if few.best and anchor.reach(few) >= _needed(proof, stop):
            anchor.raise_bound(few.best.vector[goal.sizes], _needed(proof, stop))
            if proof.bound >= _needed(proof, stop):
                break
    return sizes


def _needed(proof: Decomposition, stop: Stop) -> float:
    """The bound that ends the search."""
    value = proof.best.value if proof.best else None
    return stop.enough if value is None else min(stop.enough, value - stop.gap * abs(value))


class _Anchor:
    """A dispatch of all realizations, at the sizes of ``best`` and the prices of ``lower``."""

    def __init__(
        self, proof: Decomposition, best: Minimum, lower: Minimum, gap: float, tolerance: float
    ) -> None:
        goal, count = proof.goal, len(proof.goal.chain)
        self.proof, self.goal, self.gap, self.tolerance = proof, goal, gap, tolerance
        # A little larger, as a design that just misses the target gives no upper bound.
        self.sizes = np.clip(best.vector[goal.sizes] * (1 + gap / 5), goal.lower, goal.upper)
        self.multipliers = np.where(goal.allows_none, FORBIDDING, lower.multipliers)
        self.value = lower.value - gap / 2 * abs(lower.value)  # a cost per kilogram within reach
        self.prices = goal.prices(self.multipliers, self.value)
        edges = np.linspace(0, count, min(_GROUPS, count // 2) + 1).round().astype(int)
        self.groups = [slice(*each) for each in pairwise(edges)]
        self.outcome = self._dispatch(slice(None), self.sizes, self.prices)
        proof.bounds.add(self.sizes, self.prices, self.outcome)
        point = np.append(1.0, self.sizes)
        self.costs = goal.cost - self.value * goal.product + self.multipliers @ goal.rows
        left = self.costs[: len(point)] @ point + self.outcome.planes.mean(0) @ goal.point(
            self.sizes
        )
        self._ceiling = self.value + left / (goal.product @ best.vector)
        proof.rounds += 1
        proof.update()

    def reach(self, few: Decomposition) -> float:
        """About the most that `raise_bound` can prove, by the corrected few at these prices."""
        goal, prices = few.goal, self.multipliers[: self.goal.limits]
        earned = prices * ~goal.allows_none[: goal.limits]
        upper = few.bounds.upper((goal.lower, goal.upper), (earned, prices))
        at_prices = upper.value - _OVERSTATED * self.gap * abs(upper.value) if upper else math.inf
        return min(few.bound, self._ceiling, at_prices)

    def missed_by(self, rows: np.ndarray) -> float:
        """By what share of its cap these realizations understate the mean of a shortfall."""
        goal, count = self.goal, len(self.goal.shortfalls)
        allowed = -goal.rows[:count, : goal.totals.start] @ np.append(1.0, self.sizes)
        used = self._uses()[:, :count]
        missed = (used.mean(axis=0) - used[rows].mean(axis=0))[allowed > 0] / allowed[allowed > 0]
        return float(missed.max(initial=0.0))

    def typical(self, count: int) -> np.ndarray:
        """Shortfalls may lie in a few realizations: rank them, and take one from each share."""
        costs = self._uses() @ (self.multipliers * ~self.goal.allows_none)[: self.goal.limits]
        shares = np.array_split(np.argsort(costs, kind="stable"), count)
        return np.array(
            [each[np.abs(costs[each] - costs[each].mean()).argmin()] for each in shares]
        )

    def _uses(self) -> np.ndarray:
        """(realization, limit)"""
        goal = self.goal
        return self.outcome.totals @ (goal.rows / goal.scale)[: goal.limits, goal.totals].T

    def correct(self, few: Decomposition, rows: np.ndarray) -> None:
        """Make the few agree with all realizations here: in their totals, and in their slopes."""
        goal = self.goal
        assert self.outcome.totals is not None
        found = self.outcome.planes, self.outcome.totals
        planes, totals = (each.mean(axis=0) - each[rows].mean(axis=0) for each in found)
        totals /= max(self.missed_by(rows) / _MOST_CORRECTED, 1.0)  # or no design would be left
        is_forbidden = goal.rows[goal.allows_none][:, goal.totals].any(axis=0)
        slopes = planes[1:] * goal.scale[goal.sizes]
        # Where both sizes of a battery are zero, their slopes are arbitrary.
        most = np.where(self.sizes < _NEAR_ZERO, 0.03 * np.abs(goal.cost[goal.sizes]), np.inf)
        slopes = np.clip(slopes, -most, most)
        totals = np.where(is_forbidden, 0.0, totals / goal.scale[goal.totals])
        few.goal.follow(goal, totals, np.append(-slopes @ self.sizes, slopes))
        # The correction holds only nearby, and may leave the cost without a lower limit.
        nearby = TrustRegion(len(self.sizes), _CORRECTED, _CORRECTED).around(self.sizes)
        few.goal.lower, few.goal.upper = np.clip(nearby, goal.lower, goal.upper)
        few.bound, few.best = -math.inf, None
        few.update()

    def keep_limits(self) -> None:
        """Add points until the limits cost little more than the anchor's prices say."""
        goal, proof, known = self.goal, self.proof, self.outcome.totals
        assert known is not None
        totals, box = known.copy(), (goal.lower, goal.upper)
        region = TrustRegion(goal.limits, 0.2, 0.1)
        centre, rows = self.multipliers[: goal.limits], goal.rows[: goal.limits, goal.totals]
        for group in self.groups[:_REPRICED_GROUPS]:
            low, high = region.around(centre)
            if (upper := proof.bounds.upper(box, (np.maximum(low, 0.0), high))) is None:
                return
            chosen = np.where(goal.allows_none, FORBIDDING, upper.multipliers)
            unused = -(goal.rows @ upper.vector)[: goal.limits] * ~goal.allows_none[: goal.limits]
            if (unused > -1e-12).all() and unused @ centre <= self.tolerance / 2:
                break
            region.adapt(centre, chosen[: goal.limits])
            found = self._dispatch(group, self.sizes, goal.prices(chosen, upper.value)).totals
            if found is None:
                break
            change = rows @ ((found - totals[group]).mean(axis=0) / goal.scale[goal.totals])
            totals[group] = found
            proof.bounds.add(self.sizes, self.prices, Outcome(self.outcome.planes, totals))
            if (np.abs(change) <= np.abs(unused) / 3).all():  # only other sizes would help
                break
        proof.update()

    def raise_bound(self, centre: np.ndarray, needed: float) -> None:
        """Dispatch one group after another where the planes so far leave the cost lowest."""
        goal, proof, count = self.goal, self.proof, len(self.groups)
        owners = list(range(count))
        planes = [self.outcome.planes[group].sum(axis=0) for group in self.groups]
        region = TrustRegion(len(centre), math.sqrt(self.gap), math.sqrt(self.gap) / 2)
        for visit in range(_MOST_VISITS * count):
            low, high = np.clip(region.around(centre), goal.lower, goal.upper)
            sizes, _ = self._lowest(np.array(planes), owners, low, high)
            region.adapt(centre, sizes)
            owners.append(visit % count)
            planes.append(self._dispatch(self.groups[owners[-1]], sizes, self.prices).planes.sum(0))
            _, level = self._lowest(np.array(planes), owners, goal.lower, goal.upper)
            proof.bounds.add(sizes, self.prices, Outcome(level[None]))
            proof.update(mixes=False)
            if proof.bound >= needed or time.monotonic() > proof.deadline:
                return

    def _lowest(
        self, planes: np.ndarray, owners: list[int], low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sizes with the least cost at these prices, and the mean plane that shows it.

        ``planes`` are sums over the groups that ``owners`` names. Any mix of a group's planes is
        one too, so the answer is valid however well this program is solved.
        """
        goal, count = self.goal, len(self.groups)
        scaled = planes * goal.scale[: goal.totals.start] / len(goal.chain)
        belongs, free = np.eye(count)[owners], np.full(count, np.inf)
        answer = minimise(
            np.append(self.costs[goal.sizes], np.ones(count)),
            np.append(low, -free),
            np.append(high, free),
            np.hstack([scaled[:, 1:], -belongs]),
            -scaled[:, 0],
            integer=np.zeros(len(low) + count, bool),
        )
        assert answer is not None
        shares = np.maximum(answer.multipliers, 0.0)
        shares /= belongs @ (shares @ belongs)
        return np.clip(answer.values[: len(low)], low, high), shares @ planes / len(goal.chain)

    def _dispatch(self, rows: slice, sizes: np.ndarray, prices: np.ndarray) -> Outcome:
        goal = self.goal
        report_progress("Proving the bound", self.proof.rounds)
        per_unit = prices / goal.scale[goal.totals]
        return dispatch(goal.chain[rows], goal.point(sizes), per_unit, self.tolerance)
