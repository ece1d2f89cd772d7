"""Climates that the site may have, and a design's long-term means in each.

A climate is one draw of every `Doubt`. It has a wind level w and a sun level p, as logarithms.
The simulator runs the design at a few values of each, and every climate is interpolated:

    total = T(w, p) + Σ a · (one realization's total − the mean total)
    risk  = R(w, p), with its log odds moved by  Σ z · √ln(1 + a² c²) + e

Here a is the scale of a doubt about the weather (1/√n for n years of record), z its draw, c the
coefficient of variation of the realizations' shortfalls, and e the error of the synthetic calms.
Where the risk is a probability, its normal score moves by Σ z · a instead: realizations differ
by one unit on that scale.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, expit, logit, ndtr, ndtri

from h2plant.economics.costs import levelised_costs
from h2plant.plant.ageing import CHANGE
from h2plant.plant.target import NO_SHORTFALL, Target
from h2plant.scenarios.doubts import Doubt
from h2plant.scenarios.rescalable import Rescalable
from h2plant.scenarios.scenario_set import Scenarios
from h2size.workflows.size.built import Built
from h2size.workflows.size.checks import runs_of
from h2size.workflows.size.reliability import risks

CLIMATES = 1000
_NODES = {"wind": (-2.6, -1.5, 1.0, 2.2), "sun": (-1.8, 1.8)}  # in standard deviations
_ROOT = 4  # the risk falls about exponentially but may reach zero, so a root is interpolated
_SCORE_PER_LOG = 1.5  # years' shortfalls differ by about 1/1.5 in their logarithm
_FEWEST_FOR_A_SPREAD = 20
_NOT_TOTALS = ("cost", "co2_kg_per_kg", "shortfall_probability")
_SIGNED = ("net_purchases", "power_sales")  # they may change sign, though no realization shows it


class Draw(NamedTuple):
    """A doubt in every climate. Student's t is a normal score times a width."""

    doubt: Doubt
    quantile: np.ndarray
    width: np.ndarray

    @property
    def score(self) -> np.ndarray:
        return ndtri(self.quantile) * self.width


def draws_of(doubts: Sequence[Doubt]) -> list[Draw]:
    """The same every time. The doubts of one source share their width."""
    sources = [each.source for each in doubts]
    return [
        Draw(doubt, _quantiles(index), _widths(doubt.degrees, 20 + sources.index(doubt.source)))
        for index, doubt in enumerate(doubts)
    ]


def level(draws: Sequence[Draw], of: str) -> np.ndarray:
    """The sum, in each climate, of the doubts that act on this."""
    errors = (each.doubt.scale * each.score for each in draws if each.doubt.acts_on == of)
    return sum(errors, np.zeros(CLIMATES))


@cache
def _quantiles(dimension: int) -> np.ndarray:
    """Multiples of the root of a prime fill a cube more evenly than random points do."""
    primes = [n for n in range(2, 200) if all(n % each for each in range(2, n))]
    points = np.arange(1, CLIMATES + 1) * math.sqrt(primes[dimension]) % 1
    return (points.argsort().argsort() + 0.5) / CLIMATES


def _widths(degrees: float, dimension: int) -> np.ndarray:
    if math.isinf(degrees):
        return np.ones(CLIMATES)
    return np.sqrt(degrees / chdtri(degrees, _quantiles(dimension)))


class Runs(NamedTuple):
    """A design's totals in some realizations, and its shortfall in each and over all of them."""

    table: pd.DataFrame
    shortfalls: np.ndarray
    risk: float

    @classmethod
    def of(cls, target: Target, table: pd.DataFrame) -> "Runs":
        shortfalls = risks(target, table)
        risk = float(target.risk(shortfalls))
        return cls(table, shortfalls, risk if risk > NO_SHORTFALL else 0.0)


@dataclass(frozen=True, eq=False)
class Response:
    """A design's runs on the test years, and on the first of them at other levels.

    ``at_levels`` holds the latter by "wind" or "sun", and then by level, with 0 among them.
    """

    built: Built
    target: Target
    hours: float
    fresh: Runs
    at_levels: dict[str, dict[float, Runs]]

    def risk(self, draws: Sequence[Draw]) -> np.ndarray:
        """The target's measure in each climate."""
        risk = self._at_levels(draws, lambda runs: runs.risk)
        if self.target.measure != "probability":
            return expit(logit(risk) + self._log_odds_change(draws))
        if not self.fresh.table.filter(["demand_kwh", "offtake_kg"]).to_numpy().any():
            return risk
        least = 0.5 / max(len(self.fresh.table), _FEWEST_FOR_A_SPREAD)  # none seen is not none
        scores = ndtri(np.clip(risk, least, 1 - least)) + level(draws, "weather")
        return ndtr(scores + _SCORE_PER_LOG * level(draws, "shortfall"))

    def totals(self, draws: Sequence[Draw]) -> pd.DataFrame:
        """Each climate's mean totals over ``hours``, and the costs that follow from them."""
        plant, design, table = self.built.plant, self.built.design, self.fresh.table
        kept = ~table.columns.isin([*design, *_NOT_TOTALS])
        years = table.to_numpy()[np.argsort(self.fresh.shortfalls, kind="stable")][:, kept]
        centre = years.mean(axis=0)
        totals = np.tile(centre, (CLIMATES, 1))
        for name, runs in self.at_levels.items():
            nodes = np.array([each.table.to_numpy().mean(axis=0)[kept] for each in runs.values()])
            nodes, levels = nodes - nodes[list(runs).index(0)], level(draws, name)
            totals += np.column_stack([np.interp(levels, list(runs), each) for each in nodes.T])
        for doubt, quantile, width in draws:
            if doubt.acts_on == "weather":
                year = years[(quantile * len(years)).astype(int)]
                totals += (year - centre) * (doubt.scale * width)[:, None]
        is_signed = (years.min(axis=0) < 0) | table.columns[kept].isin(_SIGNED)
        is_signed |= np.array([CHANGE in name for name in table.columns[kept]])
        totals = np.maximum(totals, np.where(is_signed, -np.inf, 0.0))
        columns = dict(zip(table.columns[kept], totals.T, strict=True))
        columns |= self._shortfalls(draws, columns)
        return pd.DataFrame(columns | levelised_costs(plant, design, columns, self.hours))

    def _shortfalls(self, draws: Sequence[Draw], totals: dict[str, Any]) -> dict[str, np.ndarray]:
        """The mean shortfalls, which are too skewed to be moved as the other totals are."""
        change = self._log_odds_change(draws)

        def share(name: str, whole: float = 1.0) -> np.ndarray:
            at_levels = self._at_levels(draws, lambda it: it.table[name].mean() / whole)
            return expit(logit(at_levels) + change)

        def shortfall(fraction: str, total: str, demand: str) -> dict[str, np.ndarray]:
            limited = of_life = share(fraction)
            if self.built.plant.ages:  # the target's years are not all the years that are priced
                of_life = share(total, self.fresh.table[demand].mean() or 1.0)
            return {fraction: limited, total: of_life * totals[demand]}

        found = shortfall("unserved_fraction", "unserved_kwh", "demand_kwh")
        if "undelivered_fraction" in totals:
            found |= shortfall("undelivered_fraction", "undelivered_kg", "offtake_kg")
            found["delivered_kg"] = totals["offtake_kg"] - found["undelivered_kg"]
        return found

    def _at_levels(self, draws: Sequence[Draw], share_of: Callable[[Runs], float]) -> np.ndarray:
        """A share from 0 to 1 at each climate's levels of wind and sun."""
        centre = max(share_of(self.fresh), 0.0)
        root = np.full(CLIMATES, centre ** (1 / _ROOT))
        for name, runs in self.at_levels.items():
            few, few_centre = np.array([*map(share_of, runs.values())]), share_of(runs[0])
            # These runs are on fewer realizations, so they are brought in line with all of them.
            weight = np.minimum(few / few_centre, 1) if few_centre > 0 else 1.0
            nodes = np.maximum(few + (centre - few_centre) * weight, 0) ** (1 / _ROOT)
            root += np.interp(level(draws, name), list(runs), nodes) - centre ** (1 / _ROOT)
        return np.clip(root, 0, 1) ** _ROOT

    def _log_odds_change(self, draws: Sequence[Draw]) -> np.ndarray:
        """Rare shortfalls vary more between realizations, so c depends on the climate's risk."""
        others = (runs for each in self.at_levels.values() for at, runs in each.items() if at)
        known = sorted(
            (runs.risk, runs.shortfalls.std() / runs.shortfalls.mean())
            for runs in (self.fresh, *others)
            if runs.risk
        )
        risk = self._at_levels(draws, lambda runs: runs.risk)
        variation = np.interp(risk, *np.array(known or [(0.0, 0.0)]).T)
        if len(self.fresh.table) < _FEWEST_FOR_A_SPREAD:
            variation = np.maximum(variation, 1.0)
        weather = (each for each in draws if each.doubt.acts_on == "weather")
        moves = (it.score * np.sqrt(np.log1p((it.doubt.scale * variation) ** 2)) for it in weather)
        return sum(moves, level(draws, "shortfall"))


class Bench:
    """The weather on which designs are tried: all test years, and a few at other levels."""

    def __init__(
        self, target: Target, fresh: Scenarios, few: Rescalable, doubts: Sequence[Doubt]
    ) -> None:
        self.target, self.fresh, self._count = target, fresh, len(few.scenarios)
        self._weather: dict[str, dict[float, Scenarios]] = {}
        for name, nodes in _NODES.items():
            if spread := math.hypot(*(each.scale for each in doubts if each.acts_on == name)):
                levels = [node * spread for node in nodes]
                self._weather[name] = {each: few.at(**{name: each}) for each in levels}

    def run_where_short(self, built: Built, smaller: Response) -> Response:
        """Only for its risk. It takes the years in which a smaller design lacks nothing as safe."""

        def again(runs: Runs, wind: Scenarios) -> Runs:
            table, rows = runs.table.copy(), np.flatnonzero(runs.shortfalls > NO_SHORTFALL)
            if rows.size:
                table.iloc[rows] = runs_of(built, wind[rows], self.target)[table.columns]
            return Runs.of(self.target, table)

        fresh = again(smaller.fresh, self.fresh)
        few = Runs.of(self.target, fresh.table[: self._count])
        at_levels = {
            name: {
                at: again(runs, self._weather[name][at]) if at else few for at, runs in each.items()
            }
            for name, each in smaller.at_levels.items()
        }
        return Response(built, self.target, self.fresh.hours, fresh, at_levels)

    def run(self, built: Built, on_fresh: pd.DataFrame | None = None) -> Response:
        """``on_fresh`` are the design's runs on the test years, if they are known."""

        def runs_on(wind: Scenarios) -> pd.DataFrame:
            return runs_of(built, wind, self.target)

        fresh = runs_on(self.fresh) if on_fresh is None else on_fresh
        at_levels = {}
        for name, weather in self._weather.items():
            tables = {at: runs_on(wind) for at, wind in weather.items()} | {0: fresh[: self._count]}
            at_levels[name] = {at: Runs.of(self.target, tables[at]) for at in sorted(tables)}
        return Response(
            built, self.target, self.fresh.hours, Runs.of(self.target, fresh), at_levels
        )
