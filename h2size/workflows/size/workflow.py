"""Size on one set of realizations, then check on test years and on the record."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

import surrogate
from h2plant.scenarios.scenario_set import Scenarios
from h2plant.support.background import Background
from h2plant.support.progress import report_progress
from h2plant.support.second_process import start_apart
from h2size.execution import Resources
from h2size.results import Result
from h2size.workflows.correction import correction_summary, correction_tables
from h2size.workflows.inputs import Inputs, Source, open_sizes, prepare, with_engine
from h2size.workflows.outages import outage_summary
from h2size.workflows.size import checks, obstacles
from h2size.workflows.size.advice import advice, other_plants
from h2size.workflows.size.ageing import as_it_ages, search_over_life
from h2size.workflows.size.built import build, describe
from h2size.workflows.size.details import explore, trade_offs
from h2size.workflows.size.engines import dispatch_of
from h2size.workflows.size.estimates import Estimator
from h2size.workflows.size.findings import Findings
from h2size.workflows.size.limits import at_the_margin
from h2size.workflows.size.long_term.stage import in_the_long_term
from h2size.workflows.size.orderable import to_order
from h2size.workflows.size.returns import what_it_earns
from h2size.workflows.size.search import Searched, compile_beside
from h2size.workflows.size.wind_check import beside_the_record
from surrogate.simulator.kept import keeping_tiles
from surrogate.simulator.machine import current_machine


def size(
    study: Source,
    *,
    engine: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    details: bool = True,
    device: str | None = None,
    scheduler: str | None = None,
) -> Result:
    """The cheapest single design that meets the study's reliability target.

    Parameters
    ----------
    study
        A study file, a weather file, the name of a preset or an example, a `Study`, or wind as a
        pandas Series.
    engine
        ``"gradient"``, ``"milp"``, ``"optuna"`` or ``"response-surface"``; by default the
        study's. ``"learned"`` is an older name of the last.
    overrides
        Keys of the study to change, such as ``{"target.max_unserved_fraction": 0.05}``.
    details
        Also compute the advice, and what only the report shows: the design space, cost against
        reliability, the energy flows, the worst week, and synthetic beside real wind.
    device
        ``"cpu"`` or ``"gpu"``, for the simulator.
    scheduler
        The address of a Dask scheduler, whose workers then run the best dispatch.

    Returns
    -------
    Result
        Its keys are in docs/size.md. Without a design, ``failure`` gives the reason.
    """
    cluster = Resources(scheduler=scheduler, device=device).sharing_one_sizing()
    with surrogate.running_on(device), cluster:
        return size_prepared(prepare(study, with_engine(overrides, engine)), details=details)


def size_prepared(
    inputs: Inputs, *, details: bool, on_design: Callable[[Result], None] | None = None
) -> Result:
    """`size`, once the weather is read and its model fitted.

    ``on_design`` is given the design, its cost and its gap before any check has run.
    """
    threads = int(current_machine().workers > 1)  # more would only compete for the interpreter
    keeping = nullcontext() if inputs.plant.grid else keeping_tiles()  # it has too many series
    with keeping, Background(2 * threads) as compiling, Background(threads) as beside:
        compile_beside(inputs, compiling)
        return _result(inputs, _stages(inputs, details, on_design, beside))


def _stages(
    inputs: Inputs, details: bool, on_design: Callable[[Result], None] | None, beside: Background
) -> Findings:
    """Each adds its `Findings`. Those that nothing waits for run beside the others."""
    study, model = inputs.study, inputs.model
    compared = start_apart(beside_the_record, inputs) if details else Findings
    wind = model.sample(range(model.count))
    plant, searched = search_over_life(inputs, wind)
    found = _question(inputs, wind, searched)

    report_progress("Checking the design")
    found |= obstacles.refusal(study, wind, searched.sizing)
    if found.failure:
        return found

    built = build(plant, searched.sizing, wind, dispatch_of(study))
    estimator = Estimator(built, study.target, searched.rough)
    found |= obstacles.cautions(built)
    found |= describe(built, searched.sizing)
    found |= as_it_ages(built, searched.sizing, study)
    if on_design:
        on_design(_result(inputs, found))

    fresh, trial = checks.on_fresh(inputs, built)
    found |= at_the_margin(built, searched, study.target, estimator)
    traded = beside.start(trade_offs, inputs, built, estimator) if details else Findings
    around = (inputs, built, searched.sized_for, trial)
    explored = beside.start(explore, *around) if details else Findings
    plants = beside.start(other_plants, inputs, built, searched.sized_for) if details else None
    found |= fresh
    found |= checks.on_record(inputs, built)
    found |= in_the_long_term(inputs, built, trial)
    found |= what_it_earns(built, found.tables.get("climates"))
    found |= to_order(inputs, built, searched.sized_for, trial)
    if details:
        report_progress("Simulating similar designs")
    found |= explored() | traded() | compared()
    return found | advice(inputs, built, plants(), found.tables.get("front")) if plants else found


def _question(inputs: Inputs, wind: Scenarios, searched: Searched) -> Findings:
    """What every result holds, with or without a design."""
    study, target = inputs.study, inputs.study.target
    summary = {
        "status": searched.sizing.status,
        **dict.fromkeys(["design", "cost", "lcoh_per_kg", "gap", "fresh", "record", "long_term"]),
        **dict.fromkeys(["returns", "marginal_costs", "advice", "grid"]),
        **dict.fromkeys(["to_buy", "orderable", "ageing"]),
        "sized": open_sizes(inputs.plant),
        "engine": study.search.engine,
        "dispatch": dispatch_of(study),
        "realizations": len(wind),
        "hours": wind.hours,
        "mean_wind_factor": wind.wind.mean(),
        "outages": outage_summary(inputs.plant, wind),
        **correction_summary(inputs.record, inputs.plant.wind.hub_height_m),
        "target": {
            "measure": target.measure,
            "limit": target.limit,
            "sized_for": searched.sized_for.limit,
            "description": target.describe(),
        },
    }
    warnings = [*searched.warnings]
    if study.finance.basis == "paper" and len(wind) > 1:
        warnings.append(
            f"This is one design for all {len(wind):,} realizations, so the worst ones determine "
            "it. Salcedo and Rios (2026) size each on its own, as h2size windows does."
        )
    return Findings(summary, correction_tables(inputs.record), warnings=warnings)


def _result(inputs: Inputs, found: Findings) -> Result:
    return inputs.result(
        "size",
        found.summary,
        found.tables,
        assumptions=found.assumptions,
        warnings=found.warnings,
        reproduce=inputs.command("size"),
        failure=found.failure,
    )
