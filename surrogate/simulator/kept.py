"""Weather that stays laid out in tiles. Laying it out takes as long as running a design on it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock
from typing import Any
from weakref import ref

import numpy as np

_MOST_BYTES = 300_000_000  # one series of 2,000 sizing years and as many test years


class KeptTiles:
    """Tiles by the memory that they were made from, for as long as that exists."""

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self._free_bytes, self._lock = most_bytes, Lock()
        self._of: dict[int, tuple[ref[np.ndarray], dict[Hashable, Any]]] = {}

    def get(self, values: np.ndarray, make: Callable[..., Any], *options: Hashable) -> Any:
        """``make(values, *options)``"""
        owner, key = values, (values.ctypes.data, values.shape, values.strides, options)
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        with self._lock:
            for gone in [at for at, (alive, _) in self._of.items() if alive() is None]:
                self._free_bytes += sum(each.nbytes for each in self._of.pop(gone)[1].values())
            tiles = self._of.setdefault(id(owner), (ref(owner), {}))[1]
        if (tile := tiles.get(key)) is None:
            tile = make(values, *options)
            with self._lock:
                if key not in tiles and tile.nbytes <= self._free_bytes:
                    tiles[key] = tile
                    self._free_bytes -= tile.nbytes
        return tile


_shared: ContextVar[KeptTiles | None] = ContextVar("kept_tiles", default=None)


@contextmanager
def keeping_tiles() -> Iterator[None]:
    """Inside the block, all runs share their tiles. So no series may be changed in place."""
    token = _shared.set(kept_tiles())
    try:
        yield
    finally:
        _shared.reset(token)


def kept_tiles(most_bytes: int = _MOST_BYTES) -> KeptTiles:
    """Those of `keeping_tiles`, or else the caller's own."""
    return _shared.get() or KeptTiles(most_bytes)
