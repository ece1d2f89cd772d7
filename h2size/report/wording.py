"""Numbers and names as a reader wants to see them."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from h2plant.plant.plant import Plant

MISSING = "–"
RISK_NAMES = {
    "mean": "Mean shortfall",
    "cvar": "Shortfall in the worst cases (CVaR)",
    "probability": "Chance of a shortfall",
}

# Endings of column names, longest first.
_UNITS = {
    "_per_year": "per year",
    "_per_hour": "per hour",
    "_per_kwh": "per kWh",
    "_per_kg": "per kg",
    "_kwh": "kWh",
    "_m_s": "m/s",
    "_kw": "kW",
    "_kg": "kg",
    "_km": "km",
    "_h": "h",
}
_WORDS = {
    **{"capital": "CAPEX", "upkeep": "O&M", "soc": "state of charge", "min": "minimum"},
    **{"max": "maximum", "kwh": "kWh", "cvar": "CVaR"},
    **{word: word.upper() for word in ("co2", "pv", "arma", "utc", "lcoh", "pem", "milp")},
    **{word: word.upper() for word in ("ar", "ma", "npv", "irr", "wacc")},
}
# Columns whose words would mislead.
_NAMES = {
    "battery_kw": ("Battery power", "kW"),
    "cost_per_kwh": ("LCOE", "per kWh"),
    "paper_lcoh_per_kg": ("Paper LCOH", "per kg"),
    "mean_wind_factor": ("Mean capacity factor", ""),
    "fresh_unserved_fraction": ("Shortfall in the test", ""),
    "hourly_cost": ("Cost on all hours", ""),
    "payback_years": ("Payback", "years"),
    "npv_p90": ("NPV, P90", ""),
    "cost_per_firm_kg": ("Cost per contracted kg", ""),
    "co2_kg_per_kg": ("CO2", "kg/kg"),
    "outside_range": ("Outside the trained range", ""),
    "valid_days": ("Days with data", ""),
}
_MONEY_WORDS = {"cost", "lcoh", "npv", "profit", "capital"}
_ROUNDING = 1e-6  # smaller numbers are what is left of a zero


def number(value: Any, digits: int = 3) -> str:
    """At least ``digits`` significant digits, and all those before the point: 12,346 or 0.0123.

    From a million up, an amount is in millions: 20 M or 13.84 M. A count keeps every digit.
    """
    if pd.isna(value):
        return MISSING
    if isinstance(value, Integral) or abs(value) < _ROUNDING:
        return f"{int(value):,}"
    if math.isinf(value):
        return f"{value}"
    if round(abs(value)) >= 1e6:
        return f"{_trimmed(_in_full(value / 1e6, max(digits, 4)))} M"
    return _in_full(value, digits)


def _in_full(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(fraction: Any, digits: int = 3) -> str:
    """0.0123 as 1.23%, and 0.5 as 50%."""
    if pd.isna(fraction):
        return MISSING
    return _trimmed(number(100 * fraction, digits)) + "%"


def in_words(name: str) -> str:
    """``max_soc`` as "Maximum state of charge"."""
    text = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    return text[:1].upper() + text[1:]


def name_and_unit(key: str, currency: str | None = None) -> tuple[str, str]:
    """``battery_kwh`` as ("Battery", "kWh"), and with a currency a cost as ("LCOH", "US$/kg")."""
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    stem = key.removesuffix(ending)
    kind = Plant.kinds().get(stem)
    name, unit = _NAMES.get(key) or (kind.LABEL if kind else in_words(stem), _UNITS.get(ending, ""))
    if currency and _MONEY_WORDS & set(key.split("_")):
        unit = f"{currency}{unit.replace('per ', '/')}"
    return name, unit


def label(key: str, currency: str | None = None) -> str:
    """As in "Battery (kWh)" and "LCOH (US$/kg)"."""
    name, unit = name_and_unit(key, currency)
    return f"{name} ({unit})" if unit else name


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral) and abs(int(value)) < 10_000:
        return str(value)  # it may be a year
    if isinstance(value, Real) or value is None or value is pd.NA or value is pd.NaT:
        return number(value)
    return str(value)


def counted(count: int, noun: str) -> str:
    """As in "1 window" and "7,300 windows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def scaled(size: float, unit: str) -> tuple[float, str]:
    """From a thousand up, kW as MW and kWh as MWh."""
    return (size / 1000, unit.replace("k", "M")) if size >= 1000 and unit != "kg" else (size, unit)


def in_a_sentence(name: str) -> str:
    """Without the capital of its first word, unless that is one like PV."""
    return name[:1].lower() + name[1:] if name.partition(" ")[0][1:].islower() else name


def amount_of(key: str) -> str:
    """What a size is an amount of, as in "5 t of hydrogen storage"."""
    return "hydrogen storage" if key == "tank_kg" else in_a_sentence(name_and_unit(key)[0])


def sizes_in_words(design: Mapping[str, float]) -> str:
    """As in "12.3 MW of wind and 45.6 MWh of battery"."""
    parts = []
    for key, size in design.items():
        size, unit = scaled(size, name_and_unit(key)[1])
        parts.append(f"{number(size)} {unit} of {amount_of(key)}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "the plant as given"
