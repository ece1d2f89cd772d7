"""One optimum for each realization, by the cutting planes of Kelley (1960) on all of them at once.

With y the scaled sizes above their minimum, each realization has a program of its own:

    minimise  prices·y + fuel        such that   m(y_k) + ∇m(y_k)·(y − y_k) ≥ 0   for each trial k.

m is each of the concave margins, or the allowed shortfall less the real one. The fuel lies above
its own tangents. It is the method of Salcedo and Rios (2026), with cuts in place of their MILP.

Shapes: trials are (open size, realization), and costs and bounds (realization,).
"""

import math
from typing import Any

import jax
import numpy as np
import pandas as pd

from h2plant.economics.costs import objective
from h2plant.economics.linear import linear_cost
from h2plant.plant.plant import Plant
from h2plant.plant.sizing import checked_bound, sizing_table
from h2plant.plant.target import NO_UNSERVED, Target
from h2plant.scenarios.scenario_set import Scenarios, as_scenarios
from h2plant.support.progress import listening, report_progress
from h2plant.support.slices import slices
from surrogate.arguments import check_gap, check_problem
from surrogate.gradient.batched_lp import BatchedLP
from surrogate.gradient.size import Proof, is_convex, size
from surrogate.gradient.tangents import nudged, tangent_kernel
from surrogate.problem import Space, space_of
from surrogate.simulator.attached import RULED
from surrogate.simulator.evaluate import Batch
from surrogate.simulator.known import load_kwh
from surrogate.simulator.machine import current_machine, spread
from surrogate.simulator.model import build_model, series_of
from surrogate.simulator.tiles import in_lanes

_MAX_ROUNDS = 300
_CHUNK_VALUES = 2**22  # of one series: a chunk is read once a round, and should stay in cache


def size_each(
    plant: Plant, wind: Any, *, target: Target = NO_UNSERVED, gap: float = 1e-8
) -> pd.DataFrame:
    """The cheapest design for each realization on its own, with foresight.

    Parameters
    ----------
    wind
        `Scenarios`, or an array (realizations, steps) of hourly capacity factors.
    target
        By default nothing may go unserved.
    gap
        A design is ``"optimal"`` if its cost is within this share of its lower bound.

    Returns
    -------
    pandas.DataFrame
        One row for each realization: the sizes, ``cost``, ``lower_bound`` and ``status``
        (``"optimal"``, ``"feasible"``, ``"infeasible"`` or ``"unsolved"``).
    """
    scenarios = as_scenarios(plant, wind)
    check_problem(plant, target)
    check_gap(gap)
    allowed = 0.0 if target.measure == "probability" else target.max_unserved_fraction
    if cuts_are_exact(plant, scenarios, allowed):
        return _Windows(plant, scenarios, allowed, gap).table()
    sizings = []
    proof: Proof = "auto" if is_convex(plant, scenarios) else "quick"
    for index in range(len(scenarios)):
        report_progress("Sizing windows", index, len(scenarios))
        with listening(None):
            sizings.append(
                size(plant, scenarios[index], target, dispatch="foresight", gap=gap, proof=proof)
            )
    return sizing_table(plant, sizings)


def cuts_are_exact(plant: Plant, scenarios: Scenarios, allowed: float) -> bool:
    """Whether the simulator's dispatch is the best one, and its results convex in the sizes."""
    electrolyser, generator, battery = plant.electrolyser, plant.generator, plant.battery
    if (
        plant.values_hydrogen
        or not set(plant.components) <= {"wind", "pv", *RULED}
        or any(each.unit and not each.is_fixed for each in plant.sizes.values())
        or (electrolyser and (electrolyser.water_price_per_m3 or not electrolyser.size_kw.is_fixed))
    ):
        return False
    if generator is None:
        return True
    # Charge held back to spare the generator a recharge leaks while it waits. The reserves are
    # exact if waiting never pays, or pays for as long as the realization lasts.
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    kept = 1 - battery.self_discharge_per_h
    return (
        not generator.can_stop
        and generator.max_co2_kg_per_kg is None
        and not (generator.renewables_cover_electrolyser and plant.ages)
        and battery.initial_soc is not None
        and allowed == 0
        and (kept**scenarios.step_h <= round_trip or kept**scenarios.hours >= round_trip)
    )


class _Windows:
    """The variables are the open sizes above their minimum, in their scale, and then the fuel."""

    def __init__(self, plant: Plant, scenarios: Scenarios, allowed: float, gap: float) -> None:
        self.plant, self.scenarios, self.allowed, self.gap = plant, scenarios, allowed, gap
        self.space: Space = space_of(plant, scenarios)
        self.model = build_model(plant, scenarios)
        self.machine = current_machine()
        self.lanes = min(self.machine.lanes, max(8, 2**26 // scenarios.steps))
        self.tiles = min(max(_CHUNK_VALUES // (self.lanes * scenarios.steps), 1), 32)
        self.linear = linear_cost(plant, scenarios.hours)
        self.fuel_price = self.linear.per_total.get("thermal_kwh", 0.0)
        self.size_cost = self.space.prices(self.linear.per_size)
        self.fixed_cost = self.linear.of_sizes(self.space.least_design)
        self.fuel_scale = max(self.size_cost.sum(), 1.0)
        totals = ("unserved_kwh",) if allowed else ("thermal_kwh",) if self.fuel_price else ()
        layout = self.model.layout._replace(totals=totals)
        self.kernel = tangent_kernel(layout, self.space.names, not allowed, self.machine.platform)
        firm_kw = plant.firm_draw * self.space.least_design.get("electrolyser_kw", 0.0)
        self.firm_kwh = np.full(len(scenarios), firm_kw) * scenarios.available_hours("electrolyser")
        self.demand_kwh = load_kwh(plant, scenarios) + self.firm_kwh

    def table(self) -> pd.DataFrame:
        count, workers = len(self.scenarios), self.machine.workers
        chunks = workers * math.ceil(count / (workers * self.lanes * self.tiles))
        chunk = self.lanes * math.ceil(count / chunks / self.lanes)
        parts = []
        for part in spread(self.machine, self._solve, slices(count, chunk)):
            parts.append(part)
            report_progress("Sizing windows", min(len(parts) * chunk, count), count)
        points, cost, bound = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        found = np.isfinite(cost)
        sizes = self.space.designs(points.T + self.space.lower)
        if self.linear.wear:  # priced by age so far, which is too little if use ends a life first
            totals = Batch(self.plant, self.scenarios, self.model, sizes).totals(paired=True)
            cost = objective(self.plant, sizes, totals, self.scenarios.hours)
        bound = np.where(found, checked_bound(bound, cost, self.fuel_scale), bound)
        proven = found & (bound >= (1 - self.gap) * cost)
        status = np.select([proven, found, np.isposinf(bound)], [0, 1, 2], 3)
        columns = {name: np.where(found, each, np.nan) for name, each in sizes.items()}
        columns["cost"] = np.where(found, cost, np.nan)
        columns["lower_bound"] = np.where(np.isfinite(bound), bound, np.nan)
        columns["status"] = np.array(["optimal", "feasible", "infeasible", "unsolved"], object)[
            status
        ]
        return pd.DataFrame(columns).rename_axis("realization")

    def _solve(self, rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The best points, their costs (infinite without one) and the bounds (so if infeasible)."""
        series = {name: each[rows] for name, each in series_of(self.plant, self.scenarios).items()}
        count, sizes = len(series["wind"]), len(self.space.names)
        best, cost, bound = np.zeros((sizes, count)), np.full(count, np.inf), np.zeros(count)
        master = self._master(series, self.firm_kwh[rows])
        active = np.arange(count)
        laid_out, weather = active, self._lay_out(series, slice(None))
        start = self.space.start - self.space.lower
        trial = np.repeat(start[:, None], count, axis=1)
        for _ in range(_MAX_ROUNDS):
            if 3 * len(active) < len(laid_out) > self.lanes:
                laid_out, weather = active, self._lay_out(series, active)
            trial_cost = self._cut(master, trial, weather, laid_out, active, rows.start)
            better = trial_cost < cost[active]
            cost[active[better]], best[:, active[better]] = trial_cost[better], trial[:, better]
            master.solve()
            bound[active] = np.where(
                master.infeasible, np.inf, master.lower_bound + self.fixed_cost
            )
            still_open = np.flatnonzero(bound[active] < (1 - self.gap) * cost[active])
            if not still_open.size:
                break
            if still_open.size < active.size:
                master.keep(still_open)
                active = active[still_open]
            trial = np.clip(
                master.solution[:sizes], 0, (self.space.upper - self.space.lower)[:, None]
            )
        return best, cost, bound

    def _master(self, series: dict[str, np.ndarray], firm_kwh: np.ndarray) -> BatchedLP:
        space, count = self.space, len(series["wind"])
        master = BatchedLP(
            np.append(self.size_cost, [self.fuel_scale] * bool(self.fuel_price)), count
        )
        for index in np.flatnonzero(np.isfinite(space.upper)).tolist():
            row = np.zeros_like(master.solution)
            row[index] = -1.0
            master.add_row(row, np.full(count, space.lower[index] - space.upper[index]))
        if self.plant.generator and self.plant.generator.renewables_cover_electrolyser:
            row, needed_kwh = np.zeros_like(master.solution), firm_kwh.copy()
            for source in {"wind", "pv"} & series.keys():
                full_load_h = series[source].sum(axis=1) * self.scenarios.step_h
                needed_kwh -= full_load_h * space.least_design[f"{source}_kw"]
                if f"{source}_kw" in space.names:
                    index = space.names.index(f"{source}_kw")
                    row[index] = full_load_h * space.scale[index]
            master.add_row(row, needed_kwh, self.gap / 4)
        self.given_rows = master.row_count
        return master

    def _lay_out(self, series: dict[str, np.ndarray], rows: Any) -> dict[str, Any]:
        return {
            name: jax.device_put(in_lanes(each[rows], self.tiles, self.lanes, fill_tiles=False))
            for name, each in series.items()
        }

    def _cut(
        self,
        master: BatchedLP,
        trial: np.ndarray,
        weather: dict[str, Any],
        laid_out: np.ndarray,
        active: np.ndarray,
        first_row: int,
    ) -> np.ndarray:
        """Add the tangents at the trial points, and return their costs: infinite if infeasible."""
        # A margin is a minimum of concave terms, so any of its branches gives a valid cut.
        point = nudged(trial.T, 1e-3 * self.gap).T if self.fuel_price or self.allowed else trial
        outputs = list(self._tangents(point, weather, laid_out, active))
        fuel = outputs.pop() * self.fuel_price if self.fuel_price else None
        if self.allowed:
            outputs[0] = -outputs[0]
            outputs[0][0] += self.allowed * self.demand_kwh[first_row + active]
        feasible = master.allows(trial, self.given_rows)
        for margin in outputs:
            row = np.zeros_like(master.solution)
            row[: len(trial)] = margin[1:]
            master.add_row(row, (margin[1:] * point).sum(axis=0) - margin[0], self.gap / 4)
            feasible &= margin[0] >= -1e-14 * self.demand_kwh[first_row + active]
        cost = self.fixed_cost + (self.size_cost[:, None] * trial).sum(axis=0)
        if fuel is not None:  # convex only among feasible designs, so the rest get an empty row
            row = np.vstack([-fuel[1:], np.full((1, len(active)), self.fuel_scale)])
            master.add_row(row * feasible, (fuel[0] - (fuel[1:] * point).sum(axis=0)) * feasible)
            cost += fuel[0]
        return np.where(feasible, cost, np.inf)

    def _tangents(
        self, point: np.ndarray, weather: dict[str, Any], laid_out: np.ndarray, active: np.ndarray
    ) -> np.ndarray:
        """(output, value then slopes, active realization)."""
        lanes = np.searchsorted(laid_out, active)
        columns = self.model.layout.columns
        designs = np.zeros((len(columns), self.tiles * self.lanes))
        sizes = self.space.designs(point.T + self.space.lower)
        designs[:, lanes] = [sizes[name] for name in columns]
        tiled = designs.reshape(len(columns), self.tiles, self.lanes).swapaxes(0, 1)
        numbers, count = np.array(self.model.numbers.flat()), int(lanes[-1]) // self.lanes + 1
        answer = np.asarray(self.kernel(numbers, tiled, count, weather, None))
        outputs = np.moveaxis(answer[:count], 0, 2).reshape(*answer.shape[1:3], -1).take(lanes, -1)
        outputs[:, 1:] *= self.space.scale[:, None]
        return outputs
