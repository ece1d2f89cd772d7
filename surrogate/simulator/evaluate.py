"""Tables of many designs on many realizations."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from h2plant.economics.costs import levelised_costs, objective
from h2plant.plant.plant import Plant
from h2plant.plant.target import NO_SHORTFALL
from h2plant.scenarios.scenario_set import Scenarios, as_scenarios
from h2plant.support.errors import InputError
from h2plant.support.progress import report_progress
from surrogate.optimal.policy import is_policy_column, policy_blocks
from surrogate.simulator.designs import as_table, checked_columns, checked_numbers, completed
from surrogate.simulator.kept import KeptTiles, kept_tiles
from surrogate.simulator.known import Known, as_column
from surrogate.simulator.model import (
    Dispatch,
    Model,
    build_model,
    due_of,
    series_of,
)
from surrogate.simulator.tiles import Block, run_blocks


class Batch(NamedTuple):
    """Designs and realizations, checked and ready to run."""

    plant: Plant
    scenarios: Scenarios
    model: Model
    sizes: dict[str, np.ndarray]
    kept: KeptTiles | None = None

    def blocks(self, *, paired: bool = False, dtype: Any = np.float64) -> Iterator[Block]:
        if any(map(is_policy_column, self.sizes)):
            totals = self.model.layout.totals
            return policy_blocks(self.plant, self.scenarios, self.sizes, totals, paired=paired)
        designs = np.stack([self.sizes[name] for name in self.model.layout.columns], axis=1)
        series = series_of(self.plant, self.scenarios)
        return run_blocks(
            self.model,
            designs,
            series,
            due_of(self.plant, self.scenarios),
            paired=paired,
            dtype=dtype,
            kept=self.kept or kept_tiles(0),
        )

    def known(self, totals: Any, shaped: Any) -> dict[str, Any]:
        named = dict(zip(self.model.layout.totals, totals, strict=True))
        return Known(self.plant, self.scenarios).added(self.sizes, named, shaped)

    def totals(self, *, paired: bool = False) -> dict[str, Any]:
        """Every total, broadcastable to (realization, design) or if paired to (realization,)."""
        designs = 1 if paired else len(self.sizes["wind_kw"])
        totals = np.empty((len(self.model.layout.totals), len(self.scenarios), designs))
        for block in self.blocks(paired=paired):
            totals[:, block.realizations, block.designs] = block.totals
        return self.known(totals[..., 0], np.asarray) if paired else self.known(totals, as_column)


def evaluate(
    plant: Plant,
    designs: Any,
    wind: Any,
    *,
    dispatch: Dispatch = "foresight",
    precision: Literal["float64", "float32"] = "float64",
) -> pd.DataFrame:
    """Simulate every design on every realization.

    Parameters
    ----------
    designs
        A table with ``wind_kw``, ``battery_kwh`` and the plant's other open sizes. Without
        ``battery_kw``, the battery is rated at the peak firm demand.
    wind
        `Scenarios`, or an array (realizations, steps) of hourly capacity factors.
    dispatch
        ``"foresight"`` knows the coming wind, as the MILP does; ``"causal"`` does not. They differ
        only with a generator, an offtake or the LCOH objective. Both follow a rule, unless the
        design has the ``price_of_…`` columns that `size` adds where it needs the best dispatch.
    precision
        ``"float32"`` is faster, for screening.

    Returns
    -------
    pandas.DataFrame
        One row for each design: its sizes, the means over realizations of the totals in
        docs/model.md, ``unserved_fraction``, ``shortfall_probability`` and its costs.
    """
    if precision not in ("float64", "float32"):
        raise InputError(f"precision is {precision!r}; expected 'float64' or 'float32'.")
    table = as_table(designs)
    batch = _batch(plant, table, as_scenarios(plant, wind), dispatch, len(table))
    realizations = len(batch.scenarios)
    sums = np.zeros((len(batch.model.layout.totals), len(table)))
    failures = np.zeros(len(table))
    tolerances = _shortfall_tolerances(batch, batch.known(sums, np.mean), precision)
    done = 0
    for block in batch.blocks(dtype=np.dtype(precision)):
        sums[:, block.designs] += block.totals.sum(axis=1, dtype=float)
        failures[block.designs] += _falls_short(block, tolerances).sum(axis=0)
        done += block.totals[0].size
        report_progress("Simulating", done, len(table) * realizations)
    totals = batch.known(sums / realizations, np.mean)
    return _table(batch, totals, totals, failures / realizations, table.index)


def evaluate_each(
    plant: Plant, designs: Any, wind: Any, *, dispatch: Dispatch = "foresight"
) -> pd.DataFrame:
    """As `evaluate`, with one row for each realization.

    ``designs`` holds one design for all realizations, or one for each.
    """
    table, scenarios = as_table(designs), as_scenarios(plant, wind)
    if len(table) not in (1, len(scenarios)):
        raise InputError(
            f"designs has {len(table)} rows and wind {len(scenarios)} realizations; give one "
            "design, or one for each realization."
        )
    batch = _batch(plant, table, scenarios, dispatch, len(scenarios))
    totals = batch.totals(paired=True)
    means = Known(plant, scenarios).added(batch.sizes, totals, np.mean)
    short = np.any([each > NO_SHORTFALL for each in shortfalls(totals, means).values()], axis=0)
    index = pd.RangeIndex(len(scenarios), name="realization")
    return _table(batch, totals, means, short.astype(float), index)


def shortfalls(totals: dict[str, Any], means: Any) -> dict[str, Any]:
    """Each kind of shortfall as a share of its demand, which is the mean over realizations."""
    shares = {"unserved_fraction": totals["unserved_kwh"] / share_basis(means["demand_kwh"])}
    if "offtake_kg" in totals:
        shares["undelivered_fraction"] = totals["undelivered_kg"] / share_basis(means["offtake_kg"])
    return shares


def share_basis(demand: Any) -> Any:
    """With no demand, a leaking floor can still fall short: then count that against 1 kWh."""
    return np.where(demand > 1e-6, demand, 1.0)


def _batch(
    plant: Plant, table: pd.DataFrame, scenarios: Scenarios, dispatch: str, rows: int
) -> Batch:
    model = build_model(plant, scenarios, dispatch, choices=table.columns)
    given = checked_columns(plant, model.layout, table)
    plant.check_includes_existing(given)
    design = completed(plant, model.layout, scenarios, given)
    if policy := list(filter(is_policy_column, table.columns)):
        if dispatch != "foresight":
            raise InputError(
                f"designs has {policy[0]}, which is for the best dispatch with foresight. "
                'Pass dispatch="foresight", or drop the prices.'
            )
        design |= {name: checked_numbers(name, table[name]) for name in policy}
    sizes = {
        name: np.broadcast_to(np.asarray(value, float), rows) for name, value in design.items()
    }
    return Batch(plant, scenarios, model, sizes)


def _shortfall_tolerances(
    batch: Batch, known: dict[str, Any], precision: str
) -> dict[int, np.ndarray]:
    """By the index of a shortfall's total, how much of it is rounding for each design."""
    share = NO_SHORTFALL if precision == "float64" else 1e-6
    demands = {"unserved_kwh": known["demand_kwh"], "undelivered_kg": known.get("offtake_kg")}
    return {
        index: np.broadcast_to(share * share_basis(demands[name]), len(batch.sizes["wind_kw"]))
        for index, name in enumerate(batch.model.layout.totals)
        if name in demands
    }


def _falls_short(block: Block, tolerances: dict[int, np.ndarray]) -> np.ndarray:
    short = [block.totals[index] > each[block.designs] for index, each in tolerances.items()]
    return np.logical_or.reduce(short)


def _table(
    batch: Batch, totals: dict[str, Any], means: Any, failed: np.ndarray, index: pd.Index
) -> pd.DataFrame:
    plant, hours = batch.plant, batch.scenarios.hours
    columns: dict[str, Any] = {
        **batch.sizes,
        **dict.fromkeys(["unserved_kwh", "dumped_kwh", "thermal_kwh", "hydrogen_kg"], 0.0),
        **totals,
        **shortfalls(totals, means),
        "shortfall_probability": failed,
    }
    columns |= plant.sums_of(totals)
    if "co2_kg" in columns and plant.electrolyser:
        made_kg = totals[plant.product_total]
        columns["co2_kg_per_kg"] = columns["co2_kg"] / np.where(made_kg > 0, made_kg, np.nan)
    columns["cost"] = objective(plant, batch.sizes, totals, hours)
    return pd.DataFrame(columns | levelised_costs(plant, batch.sizes, totals, hours), index=index)
