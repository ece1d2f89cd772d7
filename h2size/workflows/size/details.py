"""The tables behind the report: what lies around the design."""

import numpy as np
import pandas as pd

import surrogate
from h2plant.plant.target import Target
from h2size.workflows.inputs import Inputs, open_sizes
from h2size.workflows.market import PROFIT, profit_of
from h2size.workflows.size.built import Built, breakdown
from h2size.workflows.size.checks import Trial
from h2size.workflows.size.estimates import Estimator, sample_of
from h2size.workflows.size.findings import Findings
from h2size.workflows.size.operation import typical_year, worst_week
from surrogate.optimal.policy import is_policy_column
from surrogate.problem import Problem

MAP_POINTS = 9


def explore(inputs: Inputs, built: Built, sized_for: Target, trial: Trial) -> Findings:
    tables = {
        "worst_week": worst_week(built, trial, inputs.study.target),
        **typical_year(built, trial),
        "design_space": design_space(built, sized_for),
    }
    return Findings(tables={name: each for name, each in tables.items() if each is not None})


def trade_offs(inputs: Inputs, built: Built, estimator: Estimator) -> Findings:
    """Cost against reliability."""
    search, target = inputs.study.search, inputs.study.target
    if not (built.has_demand and open_sizes(built.plant)) or target.measure == "probability":
        return Findings()
    tables = {"front": front(built, target, estimator)}
    if search.engine == "optuna" and target.measure == "mean":
        tables["nsga_front"] = evolved_front(built, target, search.seed)
    return Findings(tables={name: each for name, each in tables.items() if each is not None})


def design_space(built: Built, target: Target) -> pd.DataFrame | None:
    """A grid over the two open sizes that cost most, with the rest as built."""
    if any(map(is_policy_column, built.design)):
        return None  # the rule would draw another boundary, and the best dispatch takes too long
    problem = Problem(
        built.plant, sample_of(built.plant, built.wind), target, built.dispatch, choices=True
    )
    space, spent = problem.space, breakdown(built).groupby("component")["cost"].sum().abs()
    axes = [name for name in space.names if name in built.plant.sizes and name != "battery_kw"]
    axes = sorted(axes, key=lambda name: -spent.get(name.rpartition("_")[0], 0.0))[:2]
    if len(axes) < 2:
        return None
    centre = space.point(built.design)
    points = np.repeat(centre[None], MAP_POINTS**2, axis=0)
    indices = sorted(map(space.names.index, axes))
    spans = [
        np.linspace(
            max(0.5 * centre[index], space.lower[index]),
            min(max(1.5 * centre[index], 0.5), space.upper[index]),
            MAP_POINTS,
        )
        for index in indices
    ]
    points[:, indices] = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 2)
    found, sizes = problem.assess(points), space.designs(points)
    table = pd.DataFrame({space.names[index]: sizes[space.names[index]] for index in indices})
    return table.assign(cost=found.cost, risk_fraction=found.risk)


def front(built: Built, target: Target, estimator: Estimator) -> pd.DataFrame | None:
    """The cheapest design for caps around the target's."""
    middle, key, rows = target.max_unserved_fraction or 0.002, built.unit_cost, []
    given = estimator.as_given()
    for factors in ((1, 0.5, 0.25), (2, 4)):  # outwards, each from the trials before it
        start = given.design if given else built.design
        for cap in (middle * factor for factor in factors if middle * factor < 0.9):
            if found := estimator.with_cap(cap, start):
                start = found.design
                costs = {name: found.costs[name] for name in (key, PROFIT) if name in found.costs}
                rows.append({"risk_fraction": cap, **found.design, **costs})
    return (
        pd.DataFrame(rows).astype(float).sort_values("risk_fraction", ignore_index=True)
        if rows
        else None
    )


def evolved_front(built: Built, target: Target, seed: int) -> pd.DataFrame:
    from surrogate.search.front import nsga_front

    widest = min(4 * (target.max_unserved_fraction or 0.002), 0.9)
    plant, wind = built.plant, sample_of(built.plant, built.wind)
    found = nsga_front(
        plant, wind, dispatch=built.dispatch, max_unserved_fraction=widest, seed=seed
    )
    designs = found.filter(built.design)
    runs = surrogate.evaluate(plant, designs, wind, dispatch=built.dispatch)
    costs = {**runs[[built.unit_cost]], **profit_of(plant, runs["cost"])}
    return designs.assign(risk_fraction=found["unserved_fraction"], **costs)
