"""The design in whole turbines and round sizes."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from h2size.report import Table, label, number, percent
from h2size.report.phrases import (
    has_best_dispatch,
    has_income,
    money,
    objective,
    price,
    setting,
    tested_on,
    unit_cost,
)
from h2size.report.result import Result
from h2size.report.wording import MISSING, RISK_NAMES, amount_of, counted, name_and_unit, scaled


def headline(result: Result) -> str:
    if not (block := result.summary.get("orderable")) or block.design == result.design:
        return ""
    parts = [_part(block, name) for name in result.sized if block.to_buy[name] > 0]
    what = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "nothing new"
    return f"To order: {what}. {_extra_cost(result, block)}{_verdict(result, block)}"


def section(result: Result) -> list[Table | str]:
    if not (block := result.summary.get("orderable")):
        return []
    sizes, key = result.tables["orderable"], unit_cost(result)
    rows = [
        (label(name), number(round(found)), *map(_whole, others))
        for name, found, *others in sizes.itertuples(index=False)
    ]
    capital = result.tables["cash_flow"]["capital"].sum()
    figures: list[tuple[str, Callable[[Any], str], Any, Any]] = [
        (f"CAPEX ({result.currency})", number, capital, block.capital),
        (f"Cost ({result.currency}/year)", number, result.cost_per_year, block.cost_per_year),
        (label(key, result.currency), price, result[key], block[key]),
    ]
    if earned := block.get("returns"):
        figures.append((f"NPV ({result.currency})", number, result.returns.npv, earned.npv))
        figures.append(("Project IRR, real", percent, result.returns.irr, earned.irr))
    if block.fresh:
        risks = (result.fresh.risk_fraction, block.fresh.risk_fraction)
        figures.append((RISK_NAMES[result.target.measure], _risk, *risks))
    rows += [(name, shown(found), shown(its), "", "") for name, shown, found, its in figures]
    text = (
        "Turbines come in whole numbers, and very small components are removed or made larger. "
        "The other sizes change in round steps until the design meets the target with the same "
        "margin. The search is quick, so a cheaper order may exist. The steps are assumptions: to "
        "use a supplier's, set the unit of that size. The rest of this report is about the design "
        "as sized."
    )
    is_ruled = not any(name.startswith("price_of_") for name in block.controller)
    if is_ruled and (result.engine == "milp" or has_best_dispatch(result)):
        text += (
            " That design uses the optimal dispatch, and the order a simple control rule. So part "
            "of the extra cost comes from the rule."
        )
    headings = ["Quantity", "As sized", "To order, total", "Of that, new", "In steps of"]
    table = pd.DataFrame(rows, columns=headings)
    is_all_new = block.to_buy == block.design
    return [text, Table(table.drop(columns=["Of that, new"] * is_all_new))]


def _risk(fraction: float) -> str:
    return percent(round(fraction, 9))


def _whole(size: float) -> str:
    return MISSING if pd.isna(size) else f"{size:,.10g}"


def _part(block: Any, key: str) -> str:
    unit = name_and_unit(key)[1]
    if key == "wind_kw" and block.turbines:
        size, unit = scaled(block.turbine_kw, unit)
        return f"{counted(block.turbines, 'turbine')} of {size:g} {unit}"
    size, unit = scaled(block.to_buy[key], unit)
    return f"{size:,g} {unit} of {amount_of(key)}"


def _extra_cost(result: Result, block: Any) -> str:
    if setting(result, "objective") == "profit":
        less = "less" if block.extra_cost >= 0 else "more"
        return f"It earns {money(result, abs(block.extra_cost))} a year {less}"
    if (extra := block.extra_cost_fraction) is None:
        return f"That costs {money(result, block.cost_per_year)} a year"
    change = money(result, abs(block.extra_cost)) if has_income(result) else percent(abs(extra), 2)
    return f"Its {objective(result)} is {change} {'higher' if extra >= 0 else 'lower'}"


def _verdict(result: Result, block: Any) -> str:
    if not block.fresh or not (result.firm_demand_kw or result.summary.get("firm_kg_per_h")):
        return "."
    verb = "meets" if block.fresh.meets_target else "misses"
    risk = _risk(block.fresh.risk_fraction)
    return f", and in the same {tested_on(result)} it {verb} the target, at {risk}."
