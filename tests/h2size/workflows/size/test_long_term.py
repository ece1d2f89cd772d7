import numpy as np
import pandas as pd
import pytest
from scipy import stats

import h2size
import surrogate
from h2plant.scenarios.doubts import Doubt
from h2size.workflows.inputs import prepare
from h2size.workflows.realizations import FIRST_FRESH_INDEX
from h2size.workflows.size.long_term.climates import Bench, draws_of, level

SMALL = {"scenarios.count": 20, "scenarios.hours": 336}
MEAN_ALONE = {"long_term.wind_error": 0.1, "long_term.calms_error": 0, "scenarios.count": 200}


def small(changes=()):
    return h2size.size("la-guajira", overrides=SMALL | dict(changes), details=False)


def on_series(days, changes=(), *, as_factors=False):
    rng = np.random.default_rng(0)
    smooth = np.convolve(rng.normal(size=24 * days + 11), np.ones(12) / 12**0.5, "valid")
    speeds = 8.5 * np.exp(0.35 * smooth)
    values, keys = speeds, {"weather.height_m": 100, "weather.unit": "m/s"}
    if as_factors:
        values, keys = np.clip((speeds - 3) / 9, 0, 0.9), {"weather.unit": "factor"}
    series = pd.Series(values, pd.date_range("2021-01-01", periods=len(speeds), freq="h"))
    return h2size.size(series, overrides=SMALL | keys | dict(changes), details=False)


def width(figures):
    return figures.risk_fraction_high / figures.risk_fraction_low


@pytest.fixture(scope="module")
def result():
    return small(MEAN_ALONE)


def at_the_quantile(result, design, quantile):
    """Mean totals at a site whose mean speed is this quantile of the doubt."""
    inputs = prepare("la-guajira", SMALL)
    scale = np.exp(0.1 * stats.norm.ppf(quantile))
    keys = {"mean_m_s": 10 * scale, "noise_variance": 1.298 * scale**2}
    model = prepare(inputs.study.replace({f"scenarios.{k}": v for k, v in keys.items()})).model
    wind = model.sample(range(FIRST_FRESH_INDEX, FIRST_FRESH_INDEX + result.fresh.realizations))
    return surrogate.evaluate_each(inputs.plant, dict(design), wind).mean()


def test_the_figures_are_those_of_calmer_and_windier_sites(result):
    block = result.long_term
    worst, poor, best = (at_the_quantile(result, result.design, q) for q in (0.05, 0.1, 0.95))
    # The block also allows for sampling, which moves each end outwards by up to a tenth.
    assert block.risk_fraction_high == pytest.approx(worst.unserved_fraction, rel=0.15)
    assert block.risk_fraction_low == pytest.approx(best.unserved_fraction, rel=0.15)
    assert block.hydrogen_kg_per_year_p90 == pytest.approx(poor.hydrogen_kg * 8760 / 336, rel=0.005)
    assert block.lcoh_per_kg_p90 == pytest.approx(poor.lcoh_per_kg, rel=0.01)
    assert block.lcoh_per_kg_p50 < block.lcoh_per_kg_p90
    assert block.hydrogen_kg_per_year_p50 > block.hydrogen_kg_per_year_p90


def test_the_cautious_design_just_meets_the_target_at_the_poor_site(result):
    block = result.long_term
    before, after = (
        at_the_quantile(result, each, 0.07) for each in (result.design, block.cautious_design)
    )
    assert after.unserved_fraction == pytest.approx(0.0095, rel=0.1)
    assert before.unserved_fraction > 0.013
    extra = after.cost_per_year / before.cost_per_year - 1
    assert block.cautious_extra_cost_fraction == pytest.approx(extra, abs=0.01)
    assert block.meets_target_probability < 0.93 <= block.cautious.meets_target_probability < 0.95


def test_for_a_slow_dispatch_the_years_that_fall_short_guide_the_search(result, monkeypatch):
    run, designs = Bench.run, []

    def counted(bench, built, *known):
        designs.append(built.design)
        return run(bench, built, *known)

    monkeypatch.setattr(Bench, "run", counted)
    monkeypatch.setattr("h2size.workflows.size.long_term.cautious.is_policy_column", bool)
    block = small(MEAN_ALONE).long_term
    assert len(designs) == 2  # the design as sized, and the cautious one
    assert block.cautious_design == pytest.approx(result.long_term.cautious_design, rel=0.06)
    assert block.cautious.meets_target_probability >= 0.9


def test_the_climates_can_be_priced(result):
    climates = result.tables.climates
    per_year = climates["hydrogen_kg"] * 8760 / 336
    assert climates["lcoh_per_kg"].to_numpy() == pytest.approx(climates["cost_per_year"] / per_year)
    assert climates["unserved_fraction"].to_numpy() == pytest.approx(climates["risk_fraction"])
    assert climates["lcoh_per_kg"].quantile(0.9) == pytest.approx(
        result.long_term.lcoh_per_kg_p90, rel=1e-3
    )


def test_doubts_add_up_as_independent_errors():
    normal = [Doubt(name, "wind", scale) for name, scale in zip("abc", (3, 4, 12), strict=True)]
    heavy = [Doubt("a", "wind", 3, degrees=4), Doubt("a", "wind", 4, degrees=4)]
    shares = [0.05, 0.1, 0.9, 0.95]
    for doubts, truth in ((normal, stats.norm(scale=13)), (heavy, stats.t(4, scale=5))):
        found = np.quantile(level(draws_of(doubts), "wind"), shares)
        assert found == pytest.approx(truth.ppf(shares), rel=0.06)


def test_a_longer_record_is_surer_and_says_so():
    one, four = on_series(365), on_series(4 * 365)
    assert next(iter(one.long_term.sources)) == "record"
    assert width(one.long_term) > 2 * width(four.long_term)
    saved = one.long_term.remedies.longer_record
    assert width(saved) < width(one.long_term) / 2
    assert saved.cautious_extra_cost_fraction < one.long_term.cautious_extra_cost_fraction
    assert one.plots[0] == "doubts"


@pytest.mark.parametrize(
    ("days", "keys", "as_factors"),
    [
        (365, {}, True),
        (365, {"scenarios.model": "arma"}, False),
        (60, {"scenarios.model": "record"}, False),
        (365, {"target.measure": "cvar", "target.tail_fraction": 0.25}, False),
        (365, {"target.measure": "probability", "target.probability": 0.8}, False),
    ],
)
def test_every_kind_of_study_gets_an_interval_and_a_cautious_design(days, keys, as_factors):
    found = on_series(days, keys, as_factors=as_factors)
    block = found.long_term
    assert 0 <= block.risk_fraction_low < block.risk_fraction_p50 < block.risk_fraction_high <= 1
    assert block.cautious.risk_fraction_p90 <= found.target.limit * 1.01
    assert all(block.cautious_design[name] >= size for name, size in found.design.items())
    assert "doubts" in found.plots


def test_sizes_that_cannot_grow_give_no_cautious_design(result):
    design = result.design
    keys = {"wind.size_kw": "wind_kw", "battery.size_kwh": "battery_kwh"}
    keys |= {"battery.power_kw": "battery_kw"}
    fixed = small({key: design[name] for key, name in keys.items()})
    capped = small({f"{key}.max": 1.05 * design[name] for key, name in keys.items()} | MEAN_ALONE)
    for found in (fixed, capped):
        assert found.long_term.cautious_design is None
        assert "The probability that it meets the target is" in found._repr_html_()


def test_a_cautious_design_has_whole_turbines():
    block = small({"wind.size_kw.unit": 2000}).long_term
    assert block.cautious_design.wind_kw % 2000 == 0
    assert block.cautious.meets_target_probability >= 0.9


def test_the_first_screen_shows_the_long_term_unless_it_is_off(h2size_cli):
    sets = [f"--set={key}={value}" for key, value in SMALL.items()]
    on, off = (h2size_cli("demo", *sets, *more).out for more in ([], ["--set=long_term=none"]))
    assert "90% interval" in on
    assert "95% interval" not in on
    assert "with 90% probability" in on
    assert "sampling alone" in off
    assert "long term" not in off
    assert small({"long_term.enabled": False}).long_term is None


def test_a_plant_on_sun_and_a_tank_doubts_the_sun_and_delivers_what_is_not_short():
    keys = {"pv.size_kw": 30_000, "tank.size_kg": 3000, "offtake.kg_per_h": 50, "battery": "none"}
    keys |= {"wind": "none", "electrolyser.size_kw": 15_000, "long_term.sun_error": 0.2}
    keys |= {"long_term.record_years": 30}
    found = h2size.size("example:greensboro", overrides=SMALL | keys, details=False)
    block = found.long_term
    assert next(iter(block.sources)) == "sun"
    assert block.sources.height.risk_fraction_high == block.sources.height.risk_fraction_low
    contracted_kg = 50 * 8760
    assert block.hydrogen_kg_per_year_p90 == pytest.approx(
        contracted_kg * (1 - block.risk_fraction_p90), rel=2e-3
    )
