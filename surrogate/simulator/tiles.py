"""Designs × realizations, cut into tiles that stay in cache and tasks that fill the cores.

A tile is a vector of runs that advance together: many designs on one realization, or one design
on many realizations, whichever wastes fewer lanes.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax
from jax import numpy as jnp

from h2plant.support.slices import slices
from surrogate.simulator.equipment import Weather
from surrogate.simulator.kept import KeptTiles
from surrogate.simulator.machine import Machine, compiled, current_machine, spread
from surrogate.simulator.model import Layout, Model, Numbers
from surrogate.simulator.run import run

_TASK_STEPS = 2**24  # design-steps: about 10 ms, against 0.1 ms to hand a task over
_TASK_VALUES = 2**20  # of one series, so that a task's weather stays in cache
_TILE_VALUES = 2**27  # bounds what a tile holds for each step, such as reserves
_YEAR_STEPS = range(2**12, 2**15)
_VECTOR = 8  # float64 values in the widest CPU register

Series = dict[str, np.ndarray]


class Tiling(NamedTuple):
    realization_lanes: int
    design_lanes: int
    weather_tiles: int  # in a task
    design_tiles: int

    @property
    def realizations(self) -> int:
        return self.realization_lanes * self.weather_tiles

    @property
    def designs(self) -> int:
        return self.design_lanes * self.design_tiles


YEAR_TILING = Tiling(56, 1, 1, 32)  # the default 200 and 500 realizations nearly fill such tiles


class Block(NamedTuple):
    """The totals of one task, as (total, realization, design)."""

    realizations: slice
    designs: slice
    totals: np.ndarray


def even_lanes(count: int, steps: int, most: int) -> int:
    """Lanes that split ``count`` runs into equal tiles of whole vectors."""
    if count == 1:
        return 1
    tiles = math.ceil(count / min(most, max(_TILE_VALUES // steps, _VECTOR)))
    return _VECTOR * math.ceil(count / tiles / _VECTOR)


def choose_tiling(machine: Machine, designs: int | None, realizations: int, steps: int) -> Tiling:
    """Few shapes, so that little recompiles. Without ``designs``, realizations fill the lanes."""
    # A narrower tile runs hardly faster, and a kernel compiles in the time of 500 such runs.
    is_few = (designs or 1) <= np.clip(realizations, machine.lanes, 8 * machine.lanes)
    if machine.platform == "cpu" and steps in _YEAR_STEPS and realizations > 32 and is_few:
        return YEAR_TILING
    realization_lanes = design_lanes = 1
    narrow = machine.lanes // 2
    if designs and (realizations < 4 or designs > np.clip(realizations, 64, 8 * machine.lanes)):
        design_lanes = even_lanes(max(_power_of_two(designs), 64), steps, machine.lanes)
    else:
        realization_lanes = even_lanes(realizations, steps, narrow)
    tiles = _power_of_two(_TASK_STEPS / (realization_lanes * design_lanes * steps))
    design_tiles = min(tiles, 32)
    used = min(design_tiles, _power_of_two((designs or 1) / design_lanes))
    weather_tiles = min(
        tiles // (used if design_lanes > 1 else 1),
        _power_of_two(realizations / realization_lanes / 2),
        _power_of_two(_TASK_VALUES / (realization_lanes * steps) / 2),
    )
    return Tiling(realization_lanes, design_lanes, weather_tiles, design_tiles)


def in_lanes(
    values: np.ndarray, tiles: int, lanes: int, dtype: Any = np.float64, *, fill_tiles: bool = True
) -> np.ndarray:
    """Rows of (run, k) as (tile, k, lane).

    The last row fills the lanes left over, and with ``fill_tiles`` also the tiles left over.
    """
    shape = (tiles, values.shape[1], lanes)
    tiled = _aligned_empty(shape, np.dtype(dtype))
    whole, rest = divmod(len(values), lanes)
    tiled[:whole] = values[: whole * lanes].reshape(whole, lanes, shape[1]).swapaxes(1, 2)
    if whole < tiles:
        tiled[whole : tiles if fill_tiles else whole + 1] = values[-1][:, None]
        tiled[whole, :, :rest] = values[whole * lanes :].T
    return tiled


def laid_out(
    series: Series, rows: slice, tiling: Tiling, kept: KeptTiles, dtype: Any = np.float64
) -> dict[str, Any]:
    """One task's weather on the default device, each series as (tile, step, lane)."""
    shape = tiling.weather_tiles, tiling.realization_lanes, np.dtype(dtype)
    return {name: kept.get(each[rows], _on_device, *shape) for name, each in series.items()}


def _on_device(values: np.ndarray, tiles: int, lanes: int, dtype: Any) -> Any:
    return jax.device_put(in_lanes(values, tiles, lanes, dtype))


def scalar_if_one_lane(values: Any) -> Any:
    return values[..., 0] if values.shape[-1] == 1 else values


def weather_of(series: dict[str, Any], due_kg: Any) -> Weather:
    return Weather(jax.tree.map(scalar_if_one_lane, series), due_kg)


def run_blocks(
    model: Model,
    designs: np.ndarray,
    series: Series,
    due_kg: np.ndarray | None,
    *,
    paired: bool = False,
    dtype: Any = np.float64,
    kept: KeptTiles,
) -> Iterator[Block]:
    """Run ``designs`` (design, column) on every realization, or if ``paired``, each on its own."""
    machine = current_machine()
    realizations, steps = series["wind"].shape
    design_count = 1 if paired else len(designs)
    # One design takes far less time to run than to compile, so few realizations share a full tile.
    is_padded = paired and steps < _YEAR_STEPS.stop
    padded = 64 * math.ceil(realizations / 64) if is_padded else realizations
    tiling = choose_tiling(machine, None if paired else design_count, padded, steps)
    if paired and (designs == designs[0]).all():  # the kernel that a search has compiled will do
        designs, paired = designs[:1], False
    kernel = block_kernel(model.layout, paired, machine.platform)
    numbers = np.array(model.numbers.flat(), dtype)
    due = None if due_kg is None else due_kg.astype(dtype)

    def tiled(values: np.ndarray) -> np.ndarray:
        return in_lanes(values, tiling.weather_tiles, tiling.realization_lanes, dtype)

    def work(task: tuple[slice, slice]) -> Block:
        rows, columns = task
        weather = laid_out(series, rows, tiling, kept, dtype)
        parts = []
        for first in range(columns.start, columns.stop, tiling.designs):
            chosen = designs[first : min(first + tiling.designs, columns.stop)]
            sizes = in_lanes(chosen, tiling.design_tiles, tiling.design_lanes, dtype)
            count = math.ceil(len(chosen) / tiling.design_lanes)
            totals = kernel(numbers, tiled(designs[rows]) if paired else sizes, count, weather, due)
            parts.append(_untiled(np.asarray(totals), tiling))
        totals = np.concatenate(parts, axis=2)
        return Block(
            rows, columns, totals[:, : rows.stop - rows.start, : columns.stop - columns.start]
        )

    # Laying realizations out in lanes takes as long as a run, so a task then serves many designs.
    width = max(tiling.designs, 64)
    tasks = (
        (rows, columns)
        for columns in slices(design_count, width)
        for rows in slices(realizations, tiling.realizations)
    )
    return spread(machine, work, tasks)


@cache
def block_kernel(layout: Layout, paired: bool, platform: str) -> Callable[..., Any]:
    """Totals as (weather tile, design tile, total, lane), for the first ``count`` design tiles."""
    # Unrolling lets one loop add up several steps. A long step gains too little from it.
    unroll = 1 if layout.has_choices or layout.power_limited else 4

    def block(flat: Any, designs: Any, count: Any, series: dict[str, Any], due_kg: Any) -> Any:
        model = Model(layout, Numbers.from_flat(flat, layout))
        lanes = max(designs.shape[-1], series["wind"].shape[-1])

        def run_tile(sizes: Any, tile: dict[str, Any]) -> Any:
            named = dict(zip(layout.columns, scalar_if_one_lane(sizes), strict=True))
            totals, _ = run(model, named, weather_of(tile, due_kg), unroll=unroll)
            return jnp.stack([totals[name] for name in layout.totals]).reshape(-1, lanes)

        def run_designs(tile: dict[str, Any]) -> Any:
            def fill(index: Any, totals: Any) -> Any:
                answer = run_tile(lax.dynamic_index_in_dim(designs, index, keepdims=False), tile)
                return lax.dynamic_update_index_in_dim(totals, answer, index, 0)

            empty = jnp.zeros((len(designs), len(layout.totals), lanes), flat.dtype)
            return lax.fori_loop(0, count, fill, empty)

        if paired:
            return lax.map(lambda pair: run_tile(*pair)[None], (designs, series))
        return lax.map(run_designs, series)

    return compiled(block, platform)


def _untiled(totals: np.ndarray, tiling: Tiling) -> np.ndarray:
    split = totals.reshape(*totals.shape[:3], tiling.realization_lanes, tiling.design_lanes)
    return split.transpose(2, 0, 3, 1, 4).reshape(totals.shape[2], tiling.realizations, -1)


def _aligned_empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """JAX reads an array in place if it starts on a 64-byte boundary, and otherwise copies it."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.empty(size + 64, np.uint8)
    offset = -memory.ctypes.data % 64
    return memory[offset : offset + size].view(dtype).reshape(shape)


def _power_of_two(count: float) -> int:
    """The least power of two that is at least ``count``."""
    return 1 << max(math.ceil(count) - 1, 0).bit_length()
