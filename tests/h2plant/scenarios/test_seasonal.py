from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.regression.linear_model import yule_walker as their_yule_walker

from h2plant.scenarios.diagnostics import diagnose
from h2plant.scenarios.fit import fit_model
from h2plant.scenarios.models.autoregression import yule_walker
from h2plant.scenarios.models.bootstrap import Blocks
from h2plant.scenarios.models.margins import normal_scores
from h2plant.scenarios.models.source import GROUP, Start, Stream
from h2plant.scenarios.replay import factors_of, real_years
from h2plant.scenarios.seasons import MONTH_OF_DAY
from h2plant.scenarios.spec import ScenarioSpec
from h2plant.scenarios.spectra import lagged_sums
from h2plant.support.errors import InputError
from h2plant.weather.read import read_weather
from h2plant.weather.site import history_of
from h2plant.weather.turbines import wind_factor


def speeds(gauge, history=None, count=100, **keys):
    return 50 * fit_model(ScenarioSpec(**keys), gauge, history).sample(range(count)).wind


def unserved_share(wind, wind_per_demand, battery_h):
    """A lossless store in front of a constant demand."""
    charge, unserved = np.full(len(wind), float(battery_h)), 0.0
    for net in wind.T * wind_per_demand - 1:
        unserved += np.maximum(-charge - net, 0).sum()
        charge = np.clip(charge + net, 0, battery_h)
    return unserved / wind.size


def test_the_order_and_coefficients_of_a_known_autoregression():
    series = lfilter([1], [1, -1.2, 0.5, -0.2], np.random.default_rng(0).standard_normal(50_000))
    ar = yule_walker(lagged_sums(series, 72), len(series))
    assert 3 <= len(ar) <= 8  # AIC may add a few
    assert ar[:3] == pytest.approx([1.2, -0.5, 0.2], abs=0.02)
    theirs = their_yule_walker(series, len(ar), "mle", demean=False, result_object=False)[0]
    assert ar == pytest.approx(theirs, abs=1e-9)


def test_scores_are_normal_and_map_back_to_the_record(record):
    years = record().wind.reshape(10, 365, 24)
    margins, scores = normal_scores(years)
    assert stats.kstest(scores.ravel(), "norm").statistic < 0.01
    assert np.median(np.abs(margins.values(scores.reshape(1, -1), [0]) - years.ravel())) < 0.03


def test_distribution_season_and_daily_cycle_are_kept(record, gauge):
    history = record()
    made, real = speeds(gauge, history).reshape(-1, 365, 24), history.wind.reshape(-1, 365, 24)
    levels = [0.01, 0.1, 0.5, 0.9, 0.99]
    assert np.quantile(made, levels) == pytest.approx(np.quantile(real, levels), rel=0.03)
    assert made.mean(axis=(0, 1)) == pytest.approx(real.mean(axis=(0, 1)), rel=0.01)
    for month in range(12):
        days = month == MONTH_OF_DAY
        assert made[:, days].mean() == pytest.approx(real[:, days].mean(), rel=0.035)


def test_joins_leave_no_jump_and_the_start_is_stationary(record, gauge):
    history = record(1825)
    made = speeds(gauge, history, 2000, hours=72, block_days=1)
    jumps = np.diff(made).std(axis=0)
    real = np.diff(history.wind)[23::24].std()
    unfiltered = np.diff(speeds(gauge, history, 200, hours=72, block_days=1, model="bootstrap"))
    assert jumps[[23, 47]].max() < 1.25 * real < unfiltered[:, 23].std() / 3
    assert made[:, 0].std() == pytest.approx(history.wind[::24].std(), rel=0.06)


@pytest.mark.parametrize("start", ["2001-01-01", "2001-08-20"])
def test_the_spread_between_years_is_the_records(start, record, gauge):
    history = record(yearly_sd=0.1, start=start)
    real = history.wind.reshape(10, -1).mean(axis=1).std(ddof=1)
    made = speeds(gauge, history, 200)
    assert made.mean(axis=1).std() == pytest.approx(real, rel=0.1)
    assert made.std() == pytest.approx(history.wind.std(), rel=0.02)


def test_each_year_of_a_long_realization_has_its_own_level(record, gauge):
    made = speeds(gauge, record(yearly_sd=0.1), 100, hours=2 * 8760)
    assert abs(np.corrcoef(made.reshape(100, 2, -1).mean(axis=2).T)[0, 1]) < 0.3


def test_one_year_can_be_given_a_spread(record, gauge):
    history = record(365)
    means = speeds(gauge, history, 200, yearly_spread=0.08).mean(axis=1)
    assert means.std() / means.mean() == pytest.approx(0.08, rel=0.1)
    assert means.mean() == pytest.approx(history.wind.mean(), rel=0.01)


def test_one_year_does_not_look_certain(record, gauge, plant):
    history = record(365)
    means = speeds(gauge, history, 200).mean(axis=1)
    assert means.std() / means.mean() == pytest.approx(0.05, rel=0.12)
    assert speeds(gauge, history, 200, yearly_spread=0).mean(axis=1).std() < 0.6 * means.std()
    as_factors = replace(history, wind=wind_factor(history.wind, plant.wind), wind_is_factor=True)
    from_speeds, from_factors = (
        fit_model(ScenarioSpec(), plant, each).sample(range(100)).wind.mean(axis=1)
        for each in (history, as_factors)
    )
    assert from_factors.std() == pytest.approx(from_speeds.std(), rel=0.25)


def test_point_masses_of_capacity_factors_are_kept(record, plant):
    history = record(1825)
    history = replace(history, wind=np.clip((history.wind - 4) / 6, 0, 1), wind_is_factor=True)
    made = fit_model(ScenarioSpec(), plant, history).sample(range(100)).wind
    for mass in (0, 1):
        assert np.mean(made == mass) == pytest.approx(np.mean(history.wind == mass), abs=0.015)
    real = unserved_share(history.wind.reshape(5, -1), 5, 24)
    assert unserved_share(made, 5, 24) == pytest.approx(real, rel=0.1)


def test_a_site_too_calm_for_the_turbine_gives_no_power(record, plant):
    history = record(730)
    model = fit_model(ScenarioSpec(), plant, replace(history, wind=history.wind / 20))
    assert not model.sample(range(3)).wind.any()


@pytest.mark.parametrize("name", ["seasonal-arma", "bootstrap"])
def test_gaps_do_not_change_the_climate(name, record, plant):
    history = record()
    rng, broken = np.random.default_rng(0), history.wind.copy()
    for first in rng.integers(len(broken), size=150):
        broken[first : first + rng.integers(1, 300)] = np.nan
    for year in range(6):  # most winters are missing: they must still count as much
        broken[year * 8760 :][:1400] = np.nan
    gappy = replace(history, wind=broken)
    model = fit_model(ScenarioSpec(model=name), plant, gappy)
    made, real = model.sample(range(100)).wind, real_years(history, plant).wind
    by_date = np.nanmean(factors_of(gappy, plant).reshape(10, 73, -1), axis=(0, 2))
    assert made.mean() == pytest.approx(by_date.mean(), rel=0.01)
    assert unserved_share(made, 4, 12) == pytest.approx(unserved_share(real, 4, 12), rel=0.15)
    assert diagnose(model, gappy, plant).warnings == ()


def test_every_usable_day_is_as_likely_beside_a_gap():
    usable = np.ones((3, 365), bool)
    usable[0, 100:130] = usable[1, 200:260:2] = False
    blocks = Blocks.of(usable, 21, "wind")
    chosen = blocks.choose([Start(Stream(0, index), 0) for index in range(2000)], 365)
    uses = np.bincount(chosen.ravel(), minlength=usable.size).reshape(usable.shape) / 2000
    assert not uses[~usable].any()
    assert uses[0, 130] == pytest.approx(uses[1, 130], rel=0.1)
    assert uses[1, 231] == pytest.approx(uses[2, 231], rel=0.15)
    assert np.abs((chosen - np.arange(365) + 182) % 365 - 182).max() == blocks.reach_days


def test_a_group_is_a_latin_hypercube_of_independent_choices():
    draws = np.array([Stream(5, index).uniform(40) for index in range(GROUP, 2 * GROUP)])
    assert (np.sort(np.floor(draws * GROUP), axis=0) == np.arange(GROUP)[:, None]).all()
    assert np.abs(np.corrcoef(draws.T) - np.eye(40)).max() < 0.45  # 4.5 standard errors


def test_a_weibull_site_has_that_distribution(gauge):
    made = speeds(gauge, weibull_scale_m_s=9, weibull_shape=2.4, yearly_spread=0)
    assert stats.kstest(made.ravel()[::7], stats.weibull_min(2.4, scale=9).cdf).statistic < 0.01


def test_a_site_keeps_its_monthly_means_cycle_and_shape(gauge):
    monthly = (9, 10, 9, 8, 7, 6, 6, 6, 7, 8, 8, 9)
    keys = {"monthly_means_m_s": monthly, "daily_amplitude": 0.2, "peak_hour": 14.5}
    made = speeds(gauge, count=300, weibull_shape=2.5, **keys).reshape(-1, 365, 24)
    found = [made[:, month == MONTH_OF_DAY].mean() for month in range(12)]
    assert found == pytest.approx(monthly, rel=0.025)
    assert made[..., 14].mean() / made.mean() == pytest.approx(1.2, abs=0.005)
    years = made.mean(axis=(1, 2))
    assert years.std() / years.mean() == pytest.approx(0.05, rel=0.15)
    shape = stats.weibull_min(2.5)
    assert made.std() / made.mean() == pytest.approx(shape.std() / shape.mean(), rel=0.02)
    with pytest.raises(InputError, match="weibull_shape is 10"):
        speeds(gauge, weibull_shape=10, **keys)


@pytest.mark.parametrize("per_hour", [1, 2])
def test_a_sites_persistence_is_per_hour_at_any_step(per_hour, gauge):
    keys = {"mean_m_s": 8, "weibull_shape": 3.6, "yearly_spread": 0}  # nearly Gaussian
    made = speeds(gauge, count=20, hourly_autocorrelation=0.8, step_minutes=60 // per_hour, **keys)
    found = np.corrcoef(made[:, per_hour:].ravel(), made[:, :-per_hour].ravel())[0, 1]
    assert found == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("file", "wind_per_demand", "battery_h"),
    [("nasapower_fortaleza_10y.csv", 6, 3), ("guajira_riohacha_pvgis_2018-2023.csv", 17, 40)],
)
def test_real_calms_drain_a_store_alike(file, wind_per_demand, battery_h, real_data, plant):
    history = history_of(read_weather(real_data / file), plant, 1.0)[0]
    model = fit_model(ScenarioSpec(), plant, history)
    made, real = model.sample(range(200)).wind, real_years(history, plant).wind
    shares = [unserved_share(wind, wind_per_demand, battery_h) for wind in (made, real)]
    assert shares[0] == pytest.approx(shares[1], rel=0.1)
    assert made.mean() == pytest.approx(np.nanmean(factors_of(history, plant)), rel=0.01)
    assert diagnose(model, history, plant).warnings == ()
