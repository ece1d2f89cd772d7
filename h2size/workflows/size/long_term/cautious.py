"""The design that meets the target in nine climates of ten.

All open sizes are enlarged by one factor, until the target holds under the study's own dispatch.
At an optimum each of them buys reliability at the same price, so keeping their proportions costs
little more than a new search. Nothing about that cost is proven.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from h2plant.plant.plant import Plant
from h2plant.plant.target import NO_SHORTFALL
from h2size.workflows.size.built import Built
from h2size.workflows.size.long_term.climates import Bench, Draw, Response
from surrogate.optimal.policy import is_policy_column

# A larger design fails in rarer calms, which a record shows less well. Sized for 0.9 exactly, it
# held only about 0.85 of the time from two-year records of climates whose truth is known.
_SIZED_FOR = 0.93
_MOST_TRIES = 10
_LEAST_RATIO = 0.01  # of two risks, so that one of zero has a logarithm
# These four are logarithms.
_NEAR_ENOUGH = 0.06  # of the risk
_FINEST_STEP, _LONGEST_STEP = 0.015, 0.5  # of the sizes
_LARGEST = math.log(10)
_USUAL_SLOPE = -3.0  # of the risk's logarithm by that of the sizes


class _Try(NamedTuple):
    """The logarithms of the sizes' factor, and of the `poor_risk` over its goal."""

    growth: float
    miss: float


def poor_risk(response: Response, draws: Sequence[Draw]) -> float:
    """The risk in the poor climate that the cautious design is sized for."""
    return float(np.quantile(response.risk(draws), _SIZED_FOR, method="higher"))


def cautious(found: Response, bench: Bench, draws: Sequence[Draw]) -> Response | None:
    """The found design if that is enough; None if no larger one is, within the study's limits."""
    goal = max(found.target.limit, _least_that_shows(found, draws)) + NO_SHORTFALL

    def miss(response: Response) -> float:
        return math.log(max(poor_risk(response, draws) / goal, _LEAST_RATIO))

    if (first := miss(found)) <= 0:
        return found
    known = {0.0: found}

    def miss_at(growth: float) -> float:
        built = _enlarged(found.built, growth)
        same = (each for each in known.values() if each.built.design == built.design)
        known[growth] = next(same, None) or bench.run(built)
        return miss(known[growth])

    estimated = {0.0: found}

    def estimated_miss_at(growth: float) -> float:
        smaller = estimated[max(each for each in estimated if each <= growth)]
        estimated[growth] = bench.run_where_short(_enlarged(found.built, growth), smaller)
        return miss(estimated[growth])

    guess, near = None, _NEAR_ENOUGH
    if any(map(is_policy_column, found.built.design)):  # the best dispatch is slow
        near *= 3
        guess = _search(first, estimated_miss_at, None, near) or _LARGEST
    growth = _search(first, miss_at, guess, near)
    return None if growth is None else known[growth]


def _search(
    first: float, miss_at: Callable[[float], float], guess: float | None, near: float
) -> float | None:
    """A growth that is just enough. ``first`` is the miss with none."""
    short, enough = [_Try(0.0, first)], None
    for count in range(_MOST_TRIES):
        growth = guess if guess and not count else _next_growth(short, enough)
        if (tried := _Try(growth, miss_at(growth))).miss > 0:
            short.append(tried)
        else:
            enough = tried
        if enough and (enough.miss > -near or enough.growth - short[-1].growth < _FINEST_STEP):
            break
        if short[-1].growth >= _LARGEST:
            break
    return enough.growth if enough else None


def _next_growth(short: list[_Try], enough: _Try | None) -> float:
    """By the secant method, kept well inside a bracket once there is one."""
    last, aim = short[-1], -_NEAR_ENOUGH / 2
    if enough:
        share = np.clip((last.miss - aim) / (last.miss - enough.miss), 0.15, 0.85)
        return float(last.growth + share * (enough.growth - last.growth))
    slope = _USUAL_SLOPE
    if len(short) > 1:
        slope = min((last.miss - short[-2].miss) / (last.growth - short[-2].growth), -0.1)
    step = np.clip((aim - last.miss) / slope, _FINEST_STEP, _LONGEST_STEP)
    return min(last.growth + float(step), _LARGEST)


def _least_that_shows(found: Response, draws: Sequence[Draw]) -> float:
    """The `poor_risk` of a design that never falls short. For a probability it is above zero."""
    flawless = found.fresh._replace(risk=0.0)
    return poor_risk(replace(found, fresh=flawless, at_levels={}), draws)


def _enlarged(built: Built, growth: float) -> Built:
    design = dict(built.design)
    for name, size in built.plant.sizes.items():
        if name in _held(built.plant):
            continue
        wanted = design[name] * math.exp(growth)
        if size.unit:
            wanted = math.ceil(wanted / size.unit - 1e-6) * size.unit
        design[name] = min(wanted, size.upper)
    return built._replace(design=design)


def _held(plant: Plant) -> set[str]:
    """Sizes that would raise the demand, or a total that has a cap, such as CO2."""
    held = {"electrolyser_kw"} if plant.firm_draw else set()
    for component in plant.components.values():
        if any(not limit.each for limit in component.limits(plant)):
            held |= set(component.sizes)
    return held
