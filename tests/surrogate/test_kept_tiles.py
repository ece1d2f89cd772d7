import numpy as np
import pandas as pd

import surrogate
from h2plant import Plant, Scenarios
from surrogate.simulator.kept import KeptTiles, keeping_tiles

DESIGN = {"wind_kw": 20_000, "battery_kwh": 30_000}


def test_kept_tiles_change_no_total():
    rng = np.random.default_rng(0)
    first, second = (Scenarios(rng.random((12, 48))) for _ in range(2))
    winds = [first, second, first[:6], first[6:], first[::2], first]
    expected = [surrogate.evaluate_each(Plant(), DESIGN, each) for each in winds]
    with keeping_tiles():
        for wind, table in zip(winds, expected, strict=True):
            pd.testing.assert_frame_equal(surrogate.evaluate_each(Plant(), DESIGN, wind), table)


def test_a_tile_is_kept_while_there_is_room_and_its_series_exists():
    kept, first, second = KeptTiles(most_bytes=80), np.zeros(10), np.ones(10)
    assert kept.get(first[:], np.copy) is kept.get(first[:], np.copy)
    assert kept.get(second, np.copy) is not kept.get(second, np.copy)
    del first
    assert kept.get(second, np.copy) is kept.get(second, np.copy)
