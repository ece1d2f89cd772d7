"""A fitted scenario model: small, picklable, and the same for every batch and worker."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import ClassVar

import numpy as np

from h2plant.plant.components.wind import WindFarm
from h2plant.plant.outages import Outages
from h2plant.scenarios.models.bootstrap import Blocks
from h2plant.scenarios.models.source import Draws, Source, Start, Stream
from h2plant.scenarios.replay import Replay
from h2plant.scenarios.scenario_set import Scenarios, with_drawn
from h2plant.scenarios.seasons import DAYS_PER_YEAR, day_of_year, restep
from h2plant.scenarios.spec import ScenarioSpec
from h2plant.support.background import Answer, Background, chosen_threads, usable_cores
from h2plant.support.constants import HOURS_PER_YEAR
from h2plant.support.errors import InputError
from h2plant.support.limits import MAX_REALIZATIONS, check_scenario_size
from h2plant.support.progress import report_progress
from h2plant.support.slices import slices
from h2plant.weather.turbines import wind_factor

_VALUES_PER_BATCH = 600_000  # enough that threads seldom wait for the interpreter
_BATCHES_PER_THREAD, _MOST_THREADS = 5, 8


@dataclass(frozen=True, eq=False)
class ScenarioModel(ABC):
    """Makes realizations. Realization i depends on the seed and on i alone.

    Attributes
    ----------
    count
        How many realizations a study should use: ``spec.count``, or all that a record has.
    is_synthetic
        False for the record itself, which has no test years: its indices wrap around.
    """

    spec: ScenarioSpec
    count: int
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    outages: Mapping[str, Outages] = field(default_factory=dict, kw_only=True)
    is_synthetic: ClassVar[bool]

    def sample(self, indices: Iterable[int]) -> Scenarios:
        """The realizations with these numbers, which may be any that are not negative."""
        numbers = _checked(indices, 1)
        weather = self._weather(numbers)
        if not self.outages:
            return weather
        return with_drawn(weather, self.outages, self.spec.seed, numbers, self.first_days(numbers))

    @abstractmethod
    def _weather(self, indices: Iterable[int]) -> Scenarios:
        """The same, without the outages."""

    @abstractmethod
    def first_days(self, indices: Iterable[int]) -> np.ndarray:
        """The day of the year, from 0, at whose midnight each realization starts."""


@dataclass(frozen=True, eq=False)
class RecordModel(ScenarioModel):
    replay: Replay
    is_synthetic = False

    def _weather(self, indices: Iterable[int]) -> Scenarios:
        real = self.replay.scenarios[self._rows(indices)]
        steps = min(self.spec.steps, math.floor(real.hours / self.spec.step_h + 1e-9))
        series = {
            name: restep(each, real.step_h, self.spec.step_h, steps)
            for name, each in real.series.items()
        }
        return Scenarios.of(series, self.spec.step_h)

    def first_days(self, indices: Iterable[int]) -> np.ndarray:
        return day_of_year(self.replay.starts)[self._rows(indices)]

    def _rows(self, indices: Iterable[int]) -> list[int]:
        return [index % self.count for index in _checked(indices, self.replay.scenarios.steps)]


@dataclass(frozen=True, eq=False)
class Companions:
    """The record's other series, which go with the days that the wind was made from.

    ``series`` has the names of `Scenarios` and the shape (days, steps a day).
    """

    series: dict[str, np.ndarray]
    blocks: Blocks

    def choose(self, starts: Sequence[Start], wind: Draws, days: int) -> np.ndarray:
        """The wind's own real days where they have these series, else others of that season."""
        others = self.blocks.choose(starts, days)
        if wind.real_days is None:
            return others
        return np.where(self.blocks.usable[wind.real_days], wind.real_days, others)


@dataclass(frozen=True, eq=False)
class SyntheticModel(ScenarioModel):
    """Wind drawn at the source's own ``step_h``, then held or averaged to the study's.

    ``farm`` turns speeds into capacity factors; it is None if the source gives factors.
    """

    source: Source
    step_h: float
    farm: WindFarm | None
    companions: Companions | None
    is_synthetic = True

    def _weather(self, indices: Iterable[int]) -> Scenarios:
        numbers = _checked(indices, self.spec.steps)
        names = ["wind", *(self.companions.series if self.companions else ())]
        series = {name: np.empty((len(numbers), self.spec.steps)) for name in names}

        def fill(rows: slice) -> None:
            for name, step_h, batch in self._batch(numbers[rows]):
                series[name][rows] = restep(batch, step_h, self.spec.step_h, self.spec.steps)

        for rows, _ in self._in_batches(fill, len(numbers)):
            report_progress("Generating weather", rows.stop, len(numbers))
        return Scenarios.of(series, self.spec.step_h)

    def first_days(self, indices: Iterable[int]) -> np.ndarray:
        return np.array([self._start(index).first_day for index in _checked(indices, 1)])

    def drawn_wind(self, indices: Iterable[int]) -> np.ndarray:
        """The source's own values behind `sample`: at its step, and before the power curve."""
        starts = [*map(self._start, _checked(indices, self.spec.steps))]
        batches = self._in_batches(lambda rows: self.source.draw(starts[rows]), len(starts))
        return np.concatenate([each.values for _, each in batches], dtype=float)

    def _start(self, index: int) -> Start:
        stream = Stream(self.spec.seed, index)
        if self.spec.hours >= HOURS_PER_YEAR:
            return Start(stream, 0)
        return Start(stream, int(DAYS_PER_YEAR * stream.uniform(1)[0]))

    def _in_batches(
        self, work: Callable[[slice], Answer], count: int
    ) -> Iterator[tuple[slice, Answer]]:
        """On several cores if there is much to do: NumPy lets the threads run side by side."""
        own_steps = math.ceil(self.spec.days * 24 / self.step_h)
        size = 1 << (_VALUES_PER_BATCH // max(self.spec.steps, own_steps) or 1).bit_length() - 1
        batches = slices(count, size)
        cores = chosen_threads.get() or usable_cores()
        threads = min(cores, _MOST_THREADS, len(batches) // _BATCHES_PER_THREAD)
        with Background(threads if threads > 1 else 0) as beside:
            answers = [beside.start(work, rows) for rows in batches]
            yield from ((rows, answer()) for rows, answer in zip(batches, answers, strict=True))

    def _batch(self, numbers: list[int]) -> Iterator[tuple[str, float, np.ndarray]]:
        starts = [self._start(index) for index in numbers]
        draws = self.source.draw(starts)
        wind = draws.values.astype(float)
        yield "wind", self.step_h, wind if self.farm is None else wind_factor(wind, self.farm)
        if self.companions is None:
            return
        chosen = self.companions.choose(starts, draws, self.spec.days)
        for name, table in self.companions.series.items():
            yield name, 24 / table.shape[1], table.take(chosen, axis=0).reshape(len(starts), -1)


def _checked(indices: Iterable[int], steps: int) -> list[int]:
    numbers = list(islice(indices, MAX_REALIZATIONS + 1)) if np.iterable(indices) else []
    if not numbers or not all(isinstance(i, int | np.integer) and i >= 0 for i in numbers):
        raise InputError(
            f"indices is {reprlib.repr(indices)}; expected one or more whole numbers from 0 up, "
            "such as range(200)."
        )
    check_scenario_size(len(numbers), steps)
    return [int(index) for index in numbers]
