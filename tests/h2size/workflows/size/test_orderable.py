"""The design that can be ordered."""

import numpy as np
import pytest

import exact
import h2size
import surrogate
from experiments.speed.grid import LINEAR
from h2plant import Plant, Target
from h2plant.scenarios.scenario_set import Scenarios
from h2size.report.pages import page_of
from h2size.workflows.inputs import prepare
from surrogate.problem import Problem
from surrogate.search.rounding import rounded, rounded_slowly, steps_of

SHORT = {"scenarios.count": 4, "scenarios.hours": 336, "long_term.enabled": False}


def sized(changes):
    return h2size.size("la-guajira", overrides=SHORT | changes, details=False)


@pytest.mark.parametrize("existing_kw", [0, 3300])
def test_it_has_whole_turbines_and_keeps_the_margin(existing_kw):
    changes = {"wind.existing_kw": existing_kw}
    result, inputs = sized(changes), prepare("la-guajira", SHORT | changes)
    block = result.orderable
    assert block.design.wind_kw == existing_kw + 2000 * block.turbines
    assert block.to_buy.wind_kw == 2000 * block.turbines
    assert result.to_buy.wind_kw == pytest.approx(result.design.wind_kw - existing_kw)
    assert block.design.battery_kwh % 100 == block.design.battery_kw % 50 == 0
    run = surrogate.evaluate(inputs.plant, dict(block.design), inputs.model.sample(range(4)))
    assert run["unserved_fraction"].item() <= result.target.sized_for < 0.01
    assert block.extra_cost == pytest.approx(run["cost"].item() - result.cost)
    assert 0 < block.extra_cost_fraction < 0.03
    assert block.fresh.realizations == result.fresh.realizations
    assert f"To order: {block.turbines} turbines of 2 MW" in page_of(result).headline


def test_a_sample_of_many_years_finds_an_order_that_holds_in_all(monkeypatch):
    many, module = {"scenarios.count": 64}, "h2size.workflows.size"
    searched_on_all, lengths = sized(many).orderable, []

    def spy(problem, *arguments):
        lengths.append(len(problem.scenarios))
        return rounded(problem, *arguments)

    monkeypatch.setattr(f"{module}.orderable.rounded", spy)
    monkeypatch.setattr(f"{module}.estimates._SAMPLE_VALUES", 16 * 336)
    result, inputs = sized(many), prepare("la-guajira", SHORT | many)
    design = dict(result.orderable.design)
    run = surrogate.evaluate(inputs.plant, design, inputs.model.sample(range(64)))
    assert lengths[0] == 16 and run["unserved_fraction"].item() <= result.target.sized_for
    assert run["cost"].item() == pytest.approx(searched_on_all.cost_per_year, rel=0.01)


def test_a_plant_that_trades_with_foresight_keeps_its_dispatch():
    changes = SHORT | LINEAR | {"search.dispatch": "foresight", "search.gap": 0.03}
    changes |= {"scenarios.count": 16, "scenarios.hours": 120}
    result = h2size.size("grid-connected", overrides=changes, details=False)
    block, inputs = result.orderable, prepare("grid-connected", changes)
    assert block.controller == result.controller and block.design.wind_kw % 2000 == 0
    design = dict(block.design) | block.controller
    run = surrogate.evaluate(inputs.plant, design, inputs.model.sample(range(16)))
    assert run["undelivered_fraction"].item() <= result.target.sized_for
    assert block.extra_cost_fraction < 0.05
    assert " of hydrogen storage" in page_of(result).headline.partition("To order")[2]


@pytest.mark.parametrize("seed", range(6))
def test_it_is_near_the_best_design_in_the_same_steps(seed):
    wind = Scenarios(np.random.default_rng(seed).beta(1.2, 1.5, (2, 48)))
    plant = Plant(battery={"life_cycles": None})
    problem, optimum = Problem(plant, wind, Target(), "foresight"), exact.size(plant, wind).design
    steps = steps_of(problem, optimum, 2000)
    units = {".".join(plant.size_keys()[name]): {"unit": each.step} for name, each in steps.items()}
    best = exact.size(plant.replace(units), wind, Target())
    found = surrogate.evaluate(plant, rounded(problem, optimum, steps), wind).iloc[0]
    assert found["unserved_fraction"] <= 0.01 + 1e-9
    assert best.lower_bound * (1 - 1e-9) <= found["cost"] <= 1.02 * best.cost


@pytest.mark.parametrize(("most_kw", "battery_kwh"), [(None, 0), (8000, 500)])
def test_a_tiny_battery_is_dropped_or_made_real(most_kw, battery_kwh):
    """One hour lacks 16 kWh with 8 MW of wind, and nothing with a fifth turbine."""
    wind = Scenarios(np.where(np.arange(48) == 9, 0.498, 0.8) * np.ones((2, 1)))
    prices = {"capital_per_kwh": 250 if most_kw else 100_000}
    plant = Plant(wind={"size_kw": {"min": 8000, "max": most_kw}}, battery=prices)
    problem = Problem(plant, wind, Target(max_unserved_fraction=0), "foresight")
    tiny = {"wind_kw": 8000.0, "battery_kwh": 17.0, "battery_kw": 16.0, "electrolyser_kw": 5000.0}
    design = rounded(problem, tiny, steps_of(problem, tiny, 2000))
    assert (design["wind_kw"], design["battery_kwh"]) == (most_kw or 10_000, battery_kwh)
    assert (design["battery_kw"] > 0) == (battery_kwh > 0)


def test_a_slow_dispatch_does_not_round_up_to_a_turbine_that_is_hardly_used():
    """With one turbine in place of 1.03, the load needs 250 kW of PV."""
    wind = Scenarios(np.full((1, 24), 0.5), pv=np.full((1, 24), 0.2))
    battery = {"size_kwh": 0, "power_kw": 0}
    plant = Plant(electrolyser=None, battery=battery, pv={}, load={"kw": 1050})
    problem = Problem(plant, wind, Target(max_unserved_fraction=0), "foresight")
    optimum = problem.space.least_design | {"wind_kw": 2060.0, "pv_kw": 100.0}
    slow = rounded_slowly(problem, optimum, steps_of(problem, optimum, 2000))
    assert slow["wind_kw"] == 2000 and 250 <= slow["pv_kw"] < 400


def test_where_there_is_none_the_result_says_why():
    result = sized({"wind.size_kw": {"min": 14_100, "max": 15_900}})
    assert result.design and result.orderable is None
    assert any("no whole number of turbines of 2,000 kW" in each for each in result.assumptions)
    assert sized({"search.orderable": False}).orderable is None
