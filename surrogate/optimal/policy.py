"""Runs a design under the best dispatch with foresight, at the prices that the design states.

A design that only the best dispatch can run carries a price for each total, as ``price_of_…``, and
for a CVaR target the shortfall that each realization is allowed for free, as ``allowed_…``. They
work on any weather, as a controller's settings do.
"""

from collections.abc import Iterator, Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from h2plant.plant.network import network_of
from h2plant.plant.pieces import SHORTFALLS, total_of
from h2plant.plant.plant import Plant
from h2plant.scenarios.scenario_set import Scenarios
from h2plant.support.constants import HOURS_PER_YEAR
from h2plant.support.errors import InputError, suggest
from h2plant.support.slices import slices
from surrogate.optimal.chain import chain_of, excess_of
from surrogate.optimal.dispatch import dispatch
from surrogate.optimal.goal import allowance_of
from surrogate.scale import mean_demand_kw, typical_sizes
from surrogate.simulator.tiles import Block

PRICE = "price_of_"
_TOLERANCE = 1e-6
_SWING = 0.04
_TIE_BREAK = 1e-3  # of the price of a typical kWh

# A search ends by running its design, and its caller then asks for the same runs.
_latest: WeakKeyDictionary[Scenarios, tuple[object, Block]] = WeakKeyDictionary()


def is_policy_column(name: object) -> bool:
    return str(name).startswith(PRICE) or name in [f"allowed_{rate}" for rate in SHORTFALLS]


def policy_blocks(
    plant: Plant,
    scenarios: Scenarios,
    columns: Mapping[str, np.ndarray],
    totals: Sequence[str],
    *,
    paired: bool,
) -> Iterator[Block]:
    """As `run_blocks`: each design on every realization, or if ``paired``, each on its own."""
    if any(np.ptp(each) for each in columns.values()) or not (
        paired or len(columns["wind_kw"]) == 1
    ):
        return _blocks(plant, scenarios, columns, totals, paired=paired)
    question = plant, {name: each[0] for name, each in columns.items()}, tuple(totals)
    if not (known := _latest.get(scenarios)) or known[0] != question:
        (block,) = _blocks(plant, scenarios, columns, totals, paired=paired)
        known = _latest[scenarios] = question, block
    return iter([known[1]])


def _blocks(
    plant: Plant,
    scenarios: Scenarios,
    columns: Mapping[str, np.ndarray],
    totals: Sequence[str],
    *,
    paired: bool,
) -> Iterator[Block]:
    allowances = {f"allowed_{rate}": rate for rate in SHORTFALLS if f"allowed_{rate}" in columns}
    accounts = [limit for limit in plant.limits if limit.each]
    accounts += [allowance_of(rate, scenarios.hours) for rate in allowances.values()]
    names = list(
        dict.fromkeys([*totals, "battery_cycled_kwh", "hydrogen_kg", *map(excess_of, accounts)])
    )
    network = network_of(plant, scenarios)
    network = network.without(network.idle_flows({*plant.wanted_totals, "hydrogen_kg"}))
    typical = typical_sizes(plant, scenarios) | dict.fromkeys(allowances, 1.0)
    given = {
        key.removeprefix(PRICE): each for key, each in columns.items() if key.startswith(PRICE)
    }
    chain = chain_of(network, typical, list(dict.fromkeys([*names, *given])), accounts)
    for name, adds in zip(chain.totals, chain.per_variable, strict=True):
        if name not in names and not adds.any():
            raise InputError(
                f"designs has '{PRICE}{name}', which is not a known price. {suggest(name, names)}"
            )
    count = len(columns["wind_kw"])
    points = np.column_stack([np.ones(count), *(columns[name] for name in chain.sizes)])
    typical_cost = _typical_cost(plant, scenarios, typical)
    ties = _tie_breaks(plant, chain.totals) / (mean_demand_kw(plant, scenarios) * scenarios.hours)
    prices = np.column_stack([given.get(name, np.zeros(count)) for name in chain.totals])
    prices = prices / typical_cost + _TIE_BREAK * ties
    swings = _swings(chain.totals, prices)
    prices -= np.minimum(swings, 0)
    for index, rows in enumerate(slices(count, count if paired else 1)):
        found = dispatch(chain, points[rows], prices[rows], _TOLERANCE, swings[rows]).totals
        if found is None:
            raise InputError(
                f"The best dispatch did not converge for the design in row {index}. Remove its "
                f"{PRICE}… columns to run it under the rule."
            )
        is_noise = np.abs(found * prices[rows]) < _TOLERANCE
        found[is_noise & np.isin(chain.totals, [total_of(rate) for rate in SHORTFALLS])] = 0.0
        found += (chain.per_point * points[rows, None]).sum(axis=-1)
        yield Block(
            slice(0, len(scenarios)), slice(index, index + 1), found.T[: len(totals), :, None]
        )


def _swings(totals: Sequence[str], prices: np.ndarray) -> np.ndarray:
    """At an optimum, each kind of shortfall often costs the same as the other, or as fuel.

    So their prices vary a little from step to step, in opposite directions. How much of each is
    shed then changes smoothly with its price.
    """
    swings = np.zeros_like(prices)
    for sign, name in zip((1, -1), map(total_of, SHORTFALLS), strict=True):
        if name in totals:
            price = prices[:, np.isin(totals, [name, f"excess_{name}"])].sum(axis=1)
            swings[:, totals.index(name)] = sign * _SWING * price
    return swings


def _typical_cost(plant: Plant, scenarios: Scenarios, typical: Mapping[str, float]) -> float:
    """Of one realization, to within a factor of ten: a tenth of the capital a year."""
    capital = sum(asset.capital * typical[asset.size] for asset in plant.assets)
    return max(0.1 * capital * scenarios.hours / HOURS_PER_YEAR, 1e-9)


def _tie_breaks(plant: Plant, totals: Sequence[str]) -> np.ndarray:
    """Of dispatches that cost the same, choose one that wastes nothing, as the rule would."""
    kwh_per_kg = plant.electrolyser.kwh_per_kg if plant.electrolyser else 0.0
    weights = {"dumped_kwh": 0.0, "unserved_kwh": 5.0, "undelivered_kg": 5 * kwh_per_kg}
    weights |= {"hydrogen_kg": (0.3 if plant.offtake else -0.3) * kwh_per_kg}
    weights |= {"electrolyser_online_kwh": 0.01}
    return np.array([weights.get(name, 1.0 if name.endswith("_kwh") else 0.0) for name in totals])
