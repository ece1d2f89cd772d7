"""Designs × realizations in tasks of bounded memory, and the tasks' means put together."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

import surrogate
from h2plant.economics.costs import levelised_costs, objective
from h2plant.plant.plant import Plant
from h2plant.plant.target import NO_SHORTFALL, Target
from h2plant.scenarios.model import ScenarioModel
from h2plant.scenarios.scenario_set import Scenarios
from h2plant.support.errors import InputError
from h2plant.support.limits import refuse_above
from h2plant.support.progress import listening, report_progress
from h2plant.support.slices import slices
from h2size.execution import Checkpoint, Resources, Work, chunks
from h2size.study.study import Study
from h2size.workflows.life import in_year, over_life, simulated_years
from surrogate.optimal.policy import is_policy_column
from surrogate.problem import share_above
from surrogate.simulator.designs import checked_columns, completed
from surrogate.simulator.evaluate import Batch, shortfalls
from surrogate.simulator.known import as_column
from surrogate.simulator.model import build_model

STEPS_PER_TASK = 2**21  # of weather: 16 MB a series
REALIZATIONS_PER_TASK = 1024
DESIGNS_PER_TASK = 4096  # at least, so that making the weather again is a small part of a task
DESIGN_STEPS_PER_TASK = 2**32
MAX_TASKS = 1_000_000
_TAIL_VALUES = 2**22
_DEMAND_OF = {"unserved_kwh": "demand_kwh", "undelivered_kg": "offtake_kg"}
_KEEPS_LIMITS = "renewables_cover"  # as checkpoints name it


class Task(NamedTuple):
    designs: range
    realizations: range


def realization_chunks(model: ScenarioModel) -> list[range]:
    return chunks(model.count, min(STEPS_PER_TASK // model.spec.steps, REALIZATIONS_PER_TASK))


def simulate_over_life(
    study: Study,
    model: ScenarioModel,
    sizes: pd.DataFrame,
    resources: Resources,
    checkpoint: Checkpoint,
) -> pd.DataFrame:
    """`simulate_designs`, for several years if the plant ages. Its limits hold in each of them."""
    if not (study.ageing and study.ages):
        return simulate_designs(study, model, sizes, resources, checkpoint)
    on_average, limit = study.ageing.target == "average", study.target.limit
    if on_average:  # no single year need meet the target
        any_shortfall = study.target.model_copy(update={"max_unserved_fraction": math.inf})
        study = study.model_copy(update={"target": any_shortfall})
    tables = {
        year: simulate_designs(in_year(study, year), model, sizes, resources, checkpoint)
        for year in simulated_years(study)
    }
    table = over_life(study.plant, tables, model.spec.steps * model.spec.step_h)
    if on_average:
        table["risk_fraction"] = _risk(study.target, table, {}, model.count)
    meets = np.all([each["meets_target"] for each in tables.values()], axis=0)
    return table.assign(meets_target=meets & (table["risk_fraction"] <= limit + NO_SHORTFALL))


def simulate_designs(
    study: Study,
    model: ScenarioModel,
    sizes: pd.DataFrame,
    resources: Resources,
    checkpoint: Checkpoint,
) -> pd.DataFrame:
    """The table of `surrogate.evaluate`, with ``risk_fraction`` and ``meets_target``."""
    with listening(None):
        sample = model.sample([0])
    designs = _completed(study, model, sizes, sample)
    year = study.ageing and study.ageing.search_year
    work = Work(
        f"Simulating year {year}" if year else "Simulating",  # it also keeps checkpoints apart
        simulate_part,
        (study, model, designs),
        count=lambda task: len(task.designs) * len(task.realizations),
        threaded=True,
    )
    tasks = {task: task for task in _tasks(study.target, model, len(designs))}
    parts = checkpoint.run(work, tasks, resources)
    return pd.concat(
        [
            _combined(study, designs.iloc[rows], group, model.count, sample.hours)
            for rows, group in groupby(parts, lambda part: part[0].designs)
        ]
    )


def simulate_part(
    study: Study, model: ScenarioModel, designs: pd.DataFrame, task: Task
) -> pd.DataFrame:
    """Means over the task's realizations; for a CVaR, each design's worst shortfalls too."""
    plant, wind = study.plant, model.sample(task.realizations)
    designs = designs.iloc[task.designs]
    table = surrogate.evaluate(plant, designs, wind, dispatch=study.search.dispatch)
    simulator = build_model(plant, wind, study.search.dispatch, choices=designs.columns)
    batch = Batch(plant, wind, simulator, {name: each.to_numpy() for name, each in designs.items()})
    table[_KEEPS_LIMITS] = _keeps_limits_in_each(batch)
    if study.target.measure != "cvar":
        return table
    totals = simulator.layout.totals
    lost = {name: np.empty((len(designs), len(wind))) for name in _DEMAND_OF if name in totals}
    for block in batch.blocks():
        for name, values in lost.items():
            values[block.designs, block.realizations] = block.totals[totals.index(name)].T
    length = _tail_length(study.target, model.count)
    tails = [
        pd.DataFrame(_largest(values, length), table.index).add_prefix(f"{name}:")
        for name, values in lost.items()
    ]
    return pd.concat([table, *tails], axis="columns")


def _tasks(target: Target, model: ScenarioModel, designs: int) -> list[Task]:
    realizations = realization_chunks(model)
    steps = len(realizations[0]) * model.spec.steps
    most = min(max(DESIGN_STEPS_PER_TASK // steps, DESIGNS_PER_TASK), 2**18)
    if target.measure == "cvar":
        held = max(_tail_length(target, model.count), len(realizations[0]))
        most = min(most, _TAIL_VALUES // held)
    rows = chunks(designs, most)
    remedy = "Evaluate fewer designs, or lower scenarios.count."
    refuse_above("The number of tasks", len(rows) * len(realizations), MAX_TASKS, remedy)
    return [Task(some, indices) for some in rows for indices in realizations]


def _completed(
    study: Study, model: ScenarioModel, sizes: pd.DataFrame, sample: Scenarios
) -> pd.DataFrame:
    """Every size is settled here, since a battery's default power follows the peak of all loads."""
    plant = study.plant
    layout = build_model(plant, sample, study.search.dispatch, choices=sizes.columns).layout
    given = checked_columns(plant, layout, sizes)
    if sample.load_kw is not None and "battery_kw" in layout.columns and "battery_kw" not in given:
        for indices in realization_chunks(model):
            report_progress("Finding the peak load", indices.start, model.count)
            with listening(None):
                wind = model.sample(indices)
            assert wind.load_kw is not None and sample.load_kw is not None
            if wind.load_kw.max() > sample.load_kw.max():
                sample = wind
    prices = sizes[list(filter(is_policy_column, sizes.columns))]
    if prices.size and study.search.dispatch != "foresight":
        raise InputError(
            f"The designs have {prices.columns[0]}, which is for the best dispatch with foresight. "
            "Add --set search.dispatch=foresight, or drop the prices."
        )
    designs = pd.DataFrame(completed(plant, layout, sample, given), sizes.index, dtype=float)
    return designs.join(prices)


def _combined(
    study: Study,
    designs: pd.DataFrame,
    parts: Iterable[tuple[Task, pd.DataFrame]],
    realizations: int,
    hours: float,
) -> pd.DataFrame:
    plant, target = study.plant, study.target
    means: pd.DataFrame | None = None
    within_limits = np.ones(len(designs), bool)
    tails: dict[str, np.ndarray] = {}
    for task, part in parts:
        within_limits &= part.pop(_KEEPS_LIMITS).to_numpy()
        for name in _DEMAND_OF:
            if (worst := part.filter(like=f"{name}:")).size:
                both = np.hstack([tails.get(name, np.empty((len(part), 0))), worst])
                tails[name] = _largest(both, _tail_length(target, realizations))
        share = part.filter(regex="^[^:]*$") * (len(task.realizations) / realizations)
        means = share if means is None else means + share
    assert means is not None
    table = _with_ratios_of_means(plant, designs, means, hours)
    table["risk_fraction"] = _risk(target, table, tails, realizations)
    meets = within_limits & (table["risk_fraction"] <= target.limit + NO_SHORTFALL)
    for limit in (limit for limit in plant.limits if not limit.each):
        meets &= share_above(limit, table) <= NO_SHORTFALL
    return table.assign(meets_target=meets)


def _with_ratios_of_means(
    plant: Plant, designs: pd.DataFrame, means: pd.DataFrame, hours: float
) -> pd.DataFrame:
    """A mean of the tasks' ratios would be wrong, so these come from the mean totals."""
    sizes = {name: each.to_numpy() for name, each in designs.items()}
    totals = {name: each.to_numpy() for name, each in means.items()} | sizes
    ratios = shortfalls(totals, totals)
    if "co2_kg_per_kg" in totals:
        made_kg = totals[plant.product_total]
        ratios["co2_kg_per_kg"] = totals["co2_kg"] / np.where(made_kg > 0, made_kg, np.nan)
    ratios["cost"] = objective(plant, sizes, totals, hours)
    ratios |= levelised_costs(plant, sizes, totals, hours)
    ratios["shortfall_probability"] = totals["shortfall_probability"].round(12)  # 1, not 1 + ε
    return pd.DataFrame(totals | ratios, means.index)


def _risk(
    target: Target, table: pd.DataFrame, tails: dict[str, np.ndarray], realizations: int
) -> np.ndarray:
    """What the target limits: the mean shortfall, its CVaR, or the probability of one."""
    if target.measure == "probability":
        return table["shortfall_probability"].to_numpy()
    if target.measure == "mean":
        return table.filter(["unserved_fraction", "undelivered_fraction"]).max(axis=1).to_numpy()
    share_of_kept = target.tail_fraction * realizations / _tail_length(target, realizations)
    of_kept = target.replace({"tail_fraction": share_of_kept})
    risks = [
        of_kept.risk(worst) / np.maximum(table[_DEMAND_OF[name]].to_numpy(), 1e-9)
        for name, worst in tails.items()
    ]
    return np.max(risks, axis=0)


def _tail_length(target: Target, realizations: int) -> int:
    return math.ceil(target.tail_fraction * realizations)


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    return np.sort(values, axis=1)[:, -count:]


def _keeps_limits_in_each(batch: Batch) -> np.ndarray:
    """By design, whether it keeps the limits that hold in each realization."""
    keeps, simulated = np.ones(len(batch.sizes["wind_kw"]), bool), batch.model.layout.totals
    for limit in (limit for limit in batch.plant.limits if limit.each):
        for rows in slices(len(keeps), DESIGNS_PER_TASK):
            part = batch._replace(sizes={name: each[rows] for name, each in batch.sizes.items()})
            if limit.weights.keys() & simulated:
                totals = part.totals()
            else:
                totals = part.known(np.zeros(len(simulated)), as_column)
            keeps[rows] &= np.all(share_above(limit, totals) <= NO_SHORTFALL, axis=0)
    return keeps
