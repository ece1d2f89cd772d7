"""What holds for every model."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from h2plant.plant.plant import Plant
from h2plant.scenarios.fit import fit_model
from h2plant.scenarios.replay import factors_of
from h2plant.scenarios.spec import PAPER_WIND, ScenarioSpec
from h2plant.support.errors import InputError

FITTED = ["seasonal-arma", "arma", "bootstrap", "record"]
KINDS = [*({"model": name} for name in FITTED), PAPER_WIND, {"mean_m_s": 8}]


@pytest.fixture(scope="module", params=[(keys, hours) for keys in KINDS for hours in (8760, 100)])
def model(request, record, plant):
    keys, hours = request.param
    return fit_model(ScenarioSpec(**keys, hours=hours), plant, record(730, sunny=True))


@settings(max_examples=5)
@given(st.lists(st.integers(0, 300) | st.integers(10**7, 10**30), min_size=1, max_size=12))
def test_a_realization_is_the_same_in_any_batch_and_worker(model, indices):
    together = model.sample(indices)
    alone = pickle.loads(pickle.dumps(model)).sample(indices[-1:])
    for name in ("wind", "pv", "load_kw"):
        assert np.array_equal(getattr(together, name)[-1:], getattr(alone, name))
    assert together.wind.shape == (len(indices), model.spec.hours)


def test_realizations_made_on_threads_are_those_made_alone(record, plant, monkeypatch):
    monkeypatch.setattr("h2plant.scenarios.model._VALUES_PER_BATCH", 20_000)
    monkeypatch.setattr("h2plant.scenarios.model.usable_cores", lambda: 3)
    model = fit_model(ScenarioSpec(), plant, record(365))
    together = model.sample(range(41)).wind
    assert np.array_equal(together, [model.sample([index]).wind[0] for index in range(41)])


@pytest.mark.parametrize("keys", [keys for keys in KINDS if keys.get("model") != "record"])
def test_the_seed_matters_and_the_count_does_not(keys, record, plant):
    first, more, reseeded = (
        fit_model(ScenarioSpec(**keys, **change), plant, record(365)).sample([0, 1, 100]).wind
        for change in ({}, {"count": 7}, {"seed": 1})
    )
    assert np.array_equal(first, more)
    assert len(np.unique(np.vstack([first, reseeded]), axis=0)) == 6


def test_pv_and_load_keep_their_hour_and_season(model):
    indices = range(400 if model.spec.hours < 8760 else 20)
    made = model.sample(indices)
    hours = model.first_days(indices)[:, None] * 24 + np.arange(made.steps)
    assert not made.pv[np.abs(hours % 24 - 12) >= 6].any()
    assert made.pv[hours % 24 == 12].all()
    season, day = np.cos(2 * np.pi * hours / 8766), np.cos(2 * np.pi * (hours - 15) / 24)
    # A day may come from 8 days away, which moves the season's part by up to 200·2π·8/365.
    assert np.abs(made.load_kw - (500 + 200 * season + 100 * day)).max() < 30


@pytest.mark.parametrize("name", ["seasonal-arma", "bootstrap"])
def test_pv_keeps_its_tie_to_the_wind(name, record, plant):
    history = record(1095, sunny=True)
    made = fit_model(ScenarioSpec(model=name), plant, history).sample(range(50))

    def daily_correlation(*series):
        return np.corrcoef([each.reshape(-1, 24).mean(axis=1) for each in series])[0, 1]

    real = daily_correlation(factors_of(history, plant), history.companions["pv"])
    assert real < -0.7
    assert daily_correlation(made.wind, made.pv) == pytest.approx(real, abs=0.06)


def test_a_short_load_record_does_not_shorten_the_wind(record, plant):
    history = record(1095, sunny=True)
    partial = replace(history, companions={"load_kw": history.companions["load_kw"].copy()})
    partial.companions["load_kw"][8760:] = np.nan
    with_load, without = (
        fit_model(ScenarioSpec(), plant, each)
        for each in (partial, replace(partial, companions={}))
    )
    assert np.array_equal(with_load.sample([3]).wind, without.sample([3]).wind)
    assert "33% of cases" in with_load.assumptions[1]


def test_short_windows_cover_the_seasons(record, plant):
    model = fit_model(ScenarioSpec(hours=72), plant, record(730))
    days, means = model.first_days(range(400)), model.sample(range(400)).wind.mean(axis=1)
    assert np.bincount(days // 73).tolist() == [80] * 5
    assert means[(days < 45) | (days > 320)].mean() > means[abs(days - 182) < 45].mean() + 0.2


@pytest.mark.parametrize("name", FITTED)
@pytest.mark.parametrize(
    ("record_step_h", "step_minutes"), [(0.5, 30), (1, 30), (0.5, 60), (3, 180)]
)
def test_any_step_keeps_the_mean_speed(name, record_step_h, step_minutes, record, gauge):
    history = record(365, step_h=record_step_h)
    spec = ScenarioSpec(model=name, step_minutes=step_minutes)
    made = fit_model(spec, gauge, history).sample(range(30))
    assert (made.hours, made.step_h) == (8760, step_minutes / 60)
    assert 50 * made.wind.mean() == pytest.approx(history.wind.mean(), rel=0.02)


@pytest.mark.parametrize("name", FITTED)
def test_capacity_factors_are_not_put_through_the_curve(name, record, plant):
    speeds = record(730)
    history = replace(speeds, wind=factors_of(speeds, plant), wind_is_factor=True)
    wind = fit_model(ScenarioSpec(model=name), plant, history).sample(range(30)).wind
    assert wind.mean() == pytest.approx(history.wind.mean(), abs=0.02)
    assert wind.max() <= 0.85 + 1e-6


@pytest.mark.parametrize("name", FITTED)
def test_one_year_works_with_a_warning(name, record, plant):
    model = fit_model(ScenarioSpec(model=name), plant, record(365, start="2003-08-20 19:00"))
    assert any("cannot show a bad year" in each for each in model.warnings)
    assert model.sample([0]).hours >= 8736


def test_ten_years_need_no_warning(record, plant):
    assert fit_model(ScenarioSpec(), plant, record()).warnings == ()


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("seasonal-arma", {"days": 200}, "within 30 days of .* (September|October)"),
        ("bootstrap", {"days": 200}, "Give a year or more"),
        ("seasonal-arma", {"days": 1}, "too short"),
        ("arma", {"days": 20}, "needs 28"),
        ("seasonal-arma", {"step_h": 24}, "too long to show"),
        ("record", {"step_h": 6}, "too long to show"),
        ("seasonal-arma", {"days": 400, "step_h": 0.7}, "does not divide a day"),
    ],
)
def test_unfit_records_are_refused(name, keys, message, record, plant):
    with pytest.raises(InputError, match=message):
        fit_model(ScenarioSpec(model=name), plant, record(**keys))


@pytest.mark.parametrize(("value", "message"), [(5.0, "always 5"), (np.nan, "no valid wind")])
def test_a_dead_sensor_is_refused(value, message, record, plant):
    with pytest.raises(InputError, match=message):
        fit_model(ScenarioSpec(), plant, replace(record(365), wind=np.full(8760, value)))


@pytest.mark.parametrize("name", FITTED)
def test_a_missing_record_is_refused(name, plant):
    with pytest.raises(InputError, match=r"Set weather\.file"):
        fit_model(ScenarioSpec(model=name), plant)


def test_pv_needs_a_record():
    with pytest.raises(InputError, match="irradiance"):
        fit_model(ScenarioSpec(mean_m_s=8), Plant(pv={}))


@pytest.mark.parametrize("indices", [[], [-1], [1.5], 3, "12", range(10**12), range(10**5)])
def test_bad_indices_are_refused(indices, plant):
    with pytest.raises(InputError):
        fit_model(ScenarioSpec(**PAPER_WIND), plant).sample(indices)


def test_the_default_model_imports_nothing_heavy():
    script = """
import sys, numpy as np, pandas as pd
from h2plant.scenarios.diagnostics import History, Plant, fit_model
from h2plant.scenarios.spec import ScenarioSpec
history = History(pd.Timestamp("2001"), 1.0, np.random.default_rng(0).rayleigh(6, 8760))
fit_model(ScenarioSpec(), Plant(), history).sample([0])
assert not {"scipy", "statsmodels"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
