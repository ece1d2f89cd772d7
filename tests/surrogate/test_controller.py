"""What each of the controller's settings does, by hand."""

import numpy as np
import pytest

import surrogate
from experiments.random_plants import STEADY, weather
from h2plant import Plant, Target

GENERATOR = STEADY | {"can_stop": False, "min_load": 0}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "self_discharge_per_h": 0}
ELECTROLYSER = {"can_stop": False, "min_load": 0, "kwh_per_kg": 50, "stack_life_h": None}
NO_BATTERY = {"wind_kw": 0, "battery_kwh": 0, "battery_kw": 0}
CALM = np.zeros((1, 10))


def run(plant, design, wind=CALM):
    return surrogate.evaluate(plant, design, wind, dispatch="causal").iloc[0]


def test_it_sheds_a_share_before_it_burns_fuel_and_recharges_for_a_peak():
    battery = LOSSLESS | {"initial_soc": 0}
    plant = Plant(electrolyser=None, load={"kw": 100}, generator=GENERATOR, battery=battery)
    design = NO_BATTERY | {"generator_kw": 130, "shed_share": 0.2, "recharge_share": 0.0}
    found = run(plant, design)
    assert (found.unserved_kwh, found.thermal_kwh) == pytest.approx((200, 800))
    stored = {"battery_kwh": 200, "battery_kw": 100, "battery_reserve_soc": 0.5}
    found = run(plant, design | stored | {"shed_share": 0.0, "recharge_share": 0.8})
    assert (found.unserved_kwh, found.thermal_kwh) == pytest.approx((0, 1080))


def test_it_withholds_hydrogen_before_it_burns_fuel_and_releases_the_reserve():
    plant = Plant(
        electrolyser=ELECTROLYSER,
        offtake={"kg_per_h": 10},
        tank={"compression_kwh_per_kg": 0, "initial_fill": 0},
        generator=GENERATOR,
        battery=LOSSLESS | {"initial_soc": 1},
    )
    design = NO_BATTERY | {"electrolyser_kw": 600, "tank_kg": 50, "generator_kw": 600}
    design |= {"withheld_share": 0.3, "release_share": 0.0}
    found = run(plant, design)
    assert (found.undelivered_kg, found.thermal_kwh) == pytest.approx((30, 70 * 50))
    design |= {
        "withheld_share": 0,
        "battery_kwh": 1000,
        "battery_kw": 600,
        "battery_reserve_soc": 1,
    }
    assert run(plant, design).thermal_kwh == pytest.approx(5000)
    assert run(plant, design | {"release_share": 0.4}).thermal_kwh == pytest.approx(4600)


@pytest.mark.parametrize("seed", range(4))
def test_it_burns_cheap_fuel_for_hydrogen(seed):
    generator = GENERATOR | {"fuel_price_per_l": 0.15}
    battery = {"size_kwh": 0, "power_kw": 0}
    plant = Plant(objective="lcoh", electrolyser=ELECTROLYSER, generator=generator, battery=battery)
    found = run(plant, {"wind_kw": 0, "generator_kw": 4000, "fuelled_load": 0.6})
    assert (found.thermal_kwh, found.hydrogen_kg) == pytest.approx((30_000, 600))
    wind = weather(np.random.default_rng(seed), 4, 120).wind
    sized = surrogate.size(plant, wind, Target(), gap=1e-3)
    assert (sized.status, sized.design["fuelled_load"] > 0.9) == ("optimal", True)
