"""Choose the margin, and ask the study's engine for a design that keeps it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

import surrogate
from h2plant.plant.sizing import Sizing
from h2plant.plant.target import Target
from h2plant.scenarios.scenario_set import Scenarios
from h2plant.support.background import Background
from h2plant.support.limits import MAX_SCENARIO_VALUES
from h2plant.support.slices import slices
from h2size.workflows.inputs import Inputs, open_sizes
from h2size.workflows.size.engines import ENGINES, Design, dispatch_of
from h2size.workflows.size.reliability import (
    count_needed,
    higher_probability,
    risks,
    tighter_cap,
)
from surrogate.gradient import ahead
from surrogate.gradient.size import rough_design

_PART_REALIZATIONS = 224  # four of the simulator's tiles


class Searched(NamedTuple):
    """The engine's answer, and the target with the margin that it was asked to meet.

    ``rough`` is the first design, for the target as given, if setting the margin took one.
    """

    sizing: Sizing
    sized_for: Target
    warnings: list[str]
    rough: Design | None


def compile_beside(inputs: Inputs, beside: Background) -> None:
    """Have the search's kernels compiled while its weather is made."""
    study, model = inputs.study, inputs.model
    rows = ahead.first_tile(model.count, model.spec.steps)
    if rows and model.is_synthetic and study.search.engine == "gradient":
        problem = inputs.plant, model.sample(rows), study.target
        beside.start(ahead.compile_first_stage, *problem)
        beside.start(ahead.compile_later_stages, *problem, study.search.dispatch)


def search(inputs: Inputs, wind: Scenarios) -> Searched:
    study, target = inputs.study, inputs.study.target
    engine = ENGINES[study.search.engine]
    sized_for, start = _with_margin(inputs, wind)
    sizing = engine(study, wind, sized_for, start)
    warnings = []
    if sizing.design is None and sized_for != target:
        sized_for, sizing = target, engine(study, wind, target, start)
        if sizing.design:
            warnings.append(
                "No design meets the target with a safety margin, so this one has none."
            )
    elif sizing.design and _wants_margin(inputs):
        warnings += _too_few(inputs, len(wind))
    return Searched(sizing, sized_for, [*warnings, *getattr(sizing, "warnings", ())], start)


def fresh_count(wind: Scenarios) -> int:
    """How many realizations check a design that was sized on these."""
    wanted = min(max(math.ceil(2.5 * len(wind)), 100), max(len(wind), 500))
    return max(min(wanted, MAX_SCENARIO_VALUES // 4 // wind.steps), 2)


def _wants_margin(inputs: Inputs) -> bool:
    target = inputs.study.target
    is_sampled = inputs.model.is_synthetic and bool(open_sizes(inputs.plant))
    return is_sampled and target.confidence > 0.5 and target.limit > 0


def _with_margin(inputs: Inputs, wind: Scenarios) -> tuple[Target, Design | None]:
    """The stricter target, and a design near the optimum if setting it took one."""
    plant, target = inputs.plant, inputs.study.target
    if not _wants_margin(inputs) or len(wind) == 1:
        return target, None
    if target.measure == "probability":
        return higher_probability(target, len(wind), len(open_sizes(inputs.plant))), None
    if (start := rough_design(plant, next(_parts(inputs, wind)), target)) is None:
        return target, None
    runs = (surrogate.evaluate_each(plant, start, part) for part in _parts(inputs, wind))
    shortfalls = risks(target, pd.concat(runs))
    is_of_all = getattr(start, "scenarios", None) is wind  # or its trials would only take memory
    return tighter_cap(target, shortfalls, fresh_count(wind)), start if is_of_all else dict(start)


def _parts(inputs: Inputs, wind: Scenarios) -> Iterator[Scenarios]:
    """The rule's view of prices takes much memory. With foresight, the search does not need it."""
    rows = slices(len(wind), _PART_REALIZATIONS)
    if len(rows) > 1 and inputs.plant.grid and dispatch_of(inputs.study) == "foresight":
        return (wind[each] for each in rows)
    return iter([wind])


def _too_few(inputs: Inputs, count: int) -> list[str]:
    target = inputs.study.target
    needed = count_needed(target, len(open_sizes(inputs.plant)))
    if count >= needed:
        return []
    return [
        f"scenarios.count is {count}: too few to be {100 * target.confidence:g}% sure of this "
        f"target. Rely on the result in the test years, or raise it to {needed:,} or more."
    ]
