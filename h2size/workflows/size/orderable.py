"""The ``orderable`` block: the design in whole turbines and round sizes, checked again."""

import math
from typing import Any

import numpy as np
import pandas as pd

from h2plant.economics.accounts import accounts
from h2plant.economics.cash_flow import payments
from h2plant.economics.costs import objective
from h2plant.economics.returns import figures_of, has_returns
from h2plant.plant.plant import SIZE_KEYS
from h2plant.plant.sizing import Sizing
from h2plant.plant.target import Target
from h2plant.scenarios.scenario_set import Scenarios
from h2plant.support.progress import listening, report_progress
from h2plant.weather.turbines import power_curve
from h2size.workflows.inputs import Inputs, open_sizes
from h2size.workflows.size.built import Built, build
from h2size.workflows.size.checks import Trial, runs_of
from h2size.workflows.size.engines import Design
from h2size.workflows.size.estimates import sample_of
from h2size.workflows.size.findings import Findings
from h2size.workflows.size.reliability import reliability
from surrogate.optimal.policy import is_policy_column
from surrogate.problem import Assessment, Problem
from surrogate.search.rounding import Steps, rounded, rounded_slowly, steps_of
from surrogate.simulator.controls import CHOICES

# What compare and batch show of the block.
ORDERABLE_COLUMNS = tuple(
    f"orderable_{name}" for name in (*SIZE_KEYS, "turbines", "extra_cost_fraction")
)


def orderable_columns(block: Any) -> dict[str, Any]:
    flat = {**block, **block["design"]} if block else {}
    found = {name: flat.get(name.removeprefix("orderable_")) for name in ORDERABLE_COLUMNS}
    return {name: value for name, value in found.items() if value is not None}


def to_order(inputs: Inputs, built: Built, sized_for: Target, trial: Trial) -> Findings:
    """Under the rule, which is quick, unless a grid makes the best dispatch worth far more."""
    plant = built.plant
    if not (inputs.study.search.orderable and open_sizes(plant)):
        return Findings()
    has_prices = any(map(is_policy_column, built.design))
    has_choices = has_prices or bool(built.design.keys() & CHOICES)
    problem = Problem(plant, built.wind, sized_for, built.dispatch, choices=has_choices)
    turbine_kw = _turbine_kw(inputs)
    steps = steps_of(problem, built.design, turbine_kw)
    report_progress("Rounding the design")
    with listening(None):
        first_try = rounded_slowly if plant.grid and has_prices else _rounded_on_a_sample
        design = first_try(problem, built.design, steps)
        if (design := design or rounded(problem, built.design, steps)) is None:
            return Findings(assumptions=[_why_none(steps)])
        ordered = build(plant, Sizing("feasible", design), built.wind, built.dispatch)
        fresh = None
        if trial.wind is not built.wind:
            fresh = reliability(
                inputs.study.target, runs_of(ordered, trial.wind, inputs.study.target)
            )
    new = plant.to_buy(design)
    step_kw = steps["wind_kw"].step if "wind_kw" in steps else None
    is_counted = step_kw is not None and step_kw == turbine_kw
    block = {
        "design": {name: design[name] for name in plant.sizes},
        "to_buy": new,
        "controller": {name: value for name, value in design.items() if name not in plant.sizes},
        "turbines": round(new["wind_kw"] / step_kw) if step_kw and is_counted else None,
        "turbine_kw": step_kw if is_counted else None,
        **_costs(built, ordered),
        "fresh": fresh,
    }
    rows = [(name, built.design[name], design[name], new[name]) for name in plant.sizes]
    table = pd.DataFrame(rows, columns=["size", "found", "orderable", "to_buy"])
    table["step"] = [steps[name].step if name in steps else float("nan") for name in plant.sizes]
    return Findings({"orderable": block}, {"orderable": table})


def _rounded_on_a_sample(problem: Problem, found: Design, steps: dict[str, Steps]) -> Design | None:
    """Of very many realizations a few will do, with the cap moved by how they differ from all."""
    plant, target, few = problem.plant, problem.target, sample_of(problem.plant, problem.scenarios)
    if len(problem.scenarios) < 4 * len(few) or target.measure == "probability":
        return None

    def on(wind: Scenarios, target: Target) -> Problem:
        choices = bool(problem.space.least_design.keys() & CHOICES)
        return Problem(plant, wind, target, problem.dispatch, choices=choices)

    def assessed(problem: Problem, design: Design) -> Assessment:
        least = problem.space.least_design
        return problem.assess_designs({key: np.array([(least | design)[key]]) for key in least})

    own, whole = (assessed(each, found).risk.item() for each in (on(few, target), problem))
    if not 0 < (cap := target.limit * own / (whole or math.inf)) < 1:
        return None
    design = rounded(on(few, target.replace({"max_unserved_fraction": cap})), found, steps)
    return design if design and assessed(problem, design).violation.item() == 0 else None


def _turbine_kw(inputs: Inputs) -> float | None:
    """Ready-made capacity factors say nothing of the turbine, unless the study names one."""
    farm, record = inputs.plant.wind, inputs.record
    is_default = farm.power_curve is None and farm.turbine == type(farm)().turbine
    has_factors = inputs.study.scenarios.needs_record and record and record.wind_is_factor
    return None if has_factors and is_default else power_curve(farm).rated_kw


def _costs(found: Built, ordered: Built) -> dict[str, Any]:
    plant, totals, hours = ordered.plant, ordered.totals, ordered.wind.hours
    before, after = (objective(plant, each.design, each.totals, hours) for each in (found, ordered))
    whole = abs(found.totals["cost_per_year"] if plant.objective == "profit" else before)
    paid = payments(plant, ordered.design, totals, hours)
    costs = {
        **totals.filter(["cost_per_year", ordered.unit_cost]).to_dict(),
        "capital": paid.by_kind["capital"].sum(),
        "extra_cost": after - before,
        "extra_cost_fraction": (after - before) / whole if whole else None,
    }
    if has_returns(plant):
        figures = figures_of(plant.finance, accounts(plant, ordered.design, totals, hours))
        costs["returns"] = {name: each.item() for name, each in figures.items()}
    return costs


def _why_none(steps: dict[str, Steps]) -> str:
    if (wind := steps.get("wind_kw")) and wind.lower > wind.upper:
        return (
            f"There is no design to order: no whole number of turbines of {wind.step:,.0f} kW lies "
            "within the limits of wind.size_kw."
        )
    return (
        "A quick search found no design in whole turbines and round sizes that meets the target "
        "under the controller's rule. For a full search, give the sizes a unit."
    )
