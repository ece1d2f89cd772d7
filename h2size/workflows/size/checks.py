"""Run the chosen design on test years, which the sizing did not use, and on the record."""

from typing import Any, NamedTuple

import pandas as pd

import surrogate
from h2plant.plant.target import Target
from h2plant.scenarios.fit import fit_model
from h2plant.scenarios.model import ScenarioModel
from h2plant.scenarios.replay import replay_of
from h2plant.scenarios.scenario_set import Scenarios, with_drawn
from h2plant.scenarios.seasons import day_of_year
from h2plant.support.constants import HOURS_PER_YEAR
from h2plant.support.errors import InputError
from h2size.workflows.inputs import Inputs
from h2size.workflows.life import RISKS, over_life, runs_by_year
from h2size.workflows.market import grid_figures, matching_of, profit_of
from h2size.workflows.realizations import FIRST_FRESH_INDEX
from h2size.workflows.size.built import Built
from h2size.workflows.size.findings import Findings
from h2size.workflows.size.reliability import SHORTFALLS, reliability, rests_on_few, risks
from h2size.workflows.size.search import fresh_count

_RECORD_TOLERANCE = 1.25  # a few real years differ from the long-run mean by chance


class Trial(NamedTuple):
    """Realizations, the model that made them, and the design's totals in each."""

    model: ScenarioModel
    wind: Scenarios
    runs: pd.DataFrame


def on_fresh(inputs: Inputs, built: Built) -> tuple[Findings, Trial]:
    """Where no test years can be made, the trial is on those of the sizing."""
    model, assumptions = inputs.model, []
    if not model.is_synthetic:
        assumptions.append("The design is sized on the record itself, with no safety margin.")
        try:
            model = seasonal_model(inputs)
        except InputError as error:
            warning = f"The design is not checked on test years. {error}"
            unchecked = Findings({"fresh": {"unserved_fraction": None}}, {}, assumptions, [warning])
            return unchecked, _trial(inputs, built, model, built.wind)
        assumptions.append("The test years come from seasonal-arma, fitted to the record.")
    trial = trial_of(inputs, built, model, fresh_count(built.wind))
    fresh = reliability(inputs.study.target, trial.runs)
    low, high = trial.runs[built.unit_cost].quantile([0.05, 0.95])
    fresh |= {f"{built.unit_cost}_p05": low, f"{built.unit_cost}_p95": high} | _trade(built, trial)
    warnings = [] if fresh["meets_target"] else [_missed(inputs, fresh["risk_fraction"])]
    if rests_on_few(inputs.study.target, trial.runs):
        warnings.append(
            f"Nearly all of the shortfall lies in a few of the {len(trial.wind):,} test runs, so "
            "the safety margin and the interval may be too small. Raise scenarios.count or "
            "scenarios.hours."
        )
    return Findings({"fresh": fresh}, {"years": _years(built, trial)}, assumptions, warnings), trial


def on_record(inputs: Inputs, built: Built) -> Findings:
    if inputs.history is None:
        return Findings()
    target = inputs.study.target
    try:
        replay = replay_of(inputs.history, inputs.plant)
    except InputError as error:
        return Findings(warnings=[f"The design is not checked on the record. {error}"])
    outages, days = inputs.plant.outages, day_of_year(replay.starts)
    wind = with_drawn(replay.scenarios, outages, inputs.model.spec.seed, range(len(days)), days)
    trial = _trial(inputs, built, inputs.model, wind)
    record = reliability(target, trial.runs, interval=False) | {"hours": trial.wind.hours}
    record |= _trade(built, trial)
    years = _years(built, trial).assign(start=replay.starts.strftime("%Y-%m-%d"))
    warnings = [*replay.warnings]
    is_worse = record["risk_fraction"] > _RECORD_TOLERANCE * target.limit + 1e-9
    if is_worse and target.measure == "mean":
        warnings.append(
            f"On the record itself {record['risk_fraction']:.2%} goes unserved, well above the "
            f"target of {target.limit:.2%}. The synthetic wind may be too favourable; compare "
            "with --set scenarios.model=record."
            + " Or the random outages in these few years are unusually bad."
            * bool(outages)
        )
    return Findings({"record": record}, {"record_years": years}, replay.assumptions, warnings)


def seasonal_model(inputs: Inputs) -> ScenarioModel:
    """The default model of the record, whichever the study chose."""
    spec = inputs.study.scenarios.replace({"model": "seasonal-arma"})
    return fit_model(spec, inputs.plant, inputs.history)


def trial_of(inputs: Inputs, built: Built, model: ScenarioModel, count: int) -> Trial:
    wind = model.sample(range(FIRST_FRESH_INDEX, FIRST_FRESH_INDEX + count))
    return _trial(inputs, built, model, wind)


def runs_of(built: Built, wind: Scenarios, target: Target) -> pd.DataFrame:
    """A row for each realization. With ageing, each is as if that weather came every year."""
    plant = built.plant
    if not (plant.ageing and plant.ages):
        return surrogate.evaluate_each(plant, built.design, wind, dispatch=built.dispatch)
    tables = runs_by_year(plant, built.design, wind, built.dispatch)
    runs = over_life(plant, tables, wind.hours)
    if plant.ageing.target == "worst":  # one year for all realizations
        shortfalls = {year: risks(target, each) for year, each in tables.items()}
        year = max(tables, key=lambda it: (target.risk(shortfalls[it]), shortfalls[it].sum()))
        runs.update(tables[year].filter(RISKS))
    return runs


def _trial(inputs: Inputs, built: Built, model: ScenarioModel, wind: Scenarios) -> Trial:
    return Trial(model, wind, runs_of(built, wind, inputs.study.target))


def _years(built: Built, trial: Trial) -> pd.DataFrame:
    years = trial.runs.filter([*SHORTFALLS, "cost_per_year", built.unit_cost])
    years = years.assign(mean_wind_factor=trial.wind.wind.mean(axis=1))
    if built.plant.electrolyser:
        made_kg = trial.runs[built.plant.product_total]
        years["hydrogen_kg_per_year"] = made_kg * HOURS_PER_YEAR / trial.wind.hours
    return years.assign(**profit_of(built.plant, trial.runs["cost"]), **matching_of(trial.runs))


def _trade(built: Built, trial: Trial) -> dict[str, Any]:
    """The mean profit and the ``grid`` block on these realizations, where the plant has them."""
    means = trial.runs.mean()
    grid = grid_figures(built.plant, means, trial.wind.hours)
    return profit_of(built.plant, means["cost"]) | ({"grid": grid} if grid else {})


def _missed(inputs: Inputs, risk: float) -> str:
    target = inputs.study.target
    remedy = "Raise scenarios.count or target.confidence."
    if target.limit == 0:
        remedy = 'No sample can guarantee zero shortfall; consider target.measure = "probability".'
    elif not inputs.model.is_synthetic:
        remedy = "Size on synthetic years to get a safety margin."
    return (
        f"In the test years the design misses the target: {100 * risk:.3g}% against "
        f"{100 * target.limit:.3g}%. {remedy}"
    )
