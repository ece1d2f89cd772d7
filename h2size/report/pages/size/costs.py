"""What the design costs, and what moves that."""

from itertools import cycle

import pandas as pd

from h2size.report import COLOURS, PALETTE, Plot, Table, figure, label, number, percent
from h2size.report.phrases import (
    PROFIT,
    cost_title,
    follows_the_paper,
    key_figure,
    money,
    objective,
    objective_label,
    seeks_profit,
    setting,
    unit_cost,
)
from h2size.report.result import Result
from h2size.report.study_keys import key_label, key_name

_STEP = 0.1  # of a key, in the table of marginal costs


def breakdown(result: Result) -> list[Plot | Table | str]:
    parts = result.tables["breakdown"]
    if parts.empty:
        return []
    table = parts.pivot_table(
        "cost", "component", "kind", aggfunc="sum", fill_value=0.0, sort=False
    )
    flow = result.tables["cash_flow"].drop(columns=["total", "present_value"])
    kinds = dict.fromkeys([*(kind for kind in flow if flow[kind].any() or kind in table), *table])
    colours = dict(zip(kinds, cycle(PALETTE)))
    table = table[[kind for kind in colours if kind in table]].rename(index=label)
    caption = "Salvage is the value that the equipment still has at the end."
    if seeks_profit(result):
        table, caption = 0.0 - table, f"Incomes are positive, and costs negative. {caption}"
    if "electricity" in table:
        caption += " Electricity is the net of purchases and sales."
    title = cost_title(result, PROFIT) if seeks_profit(result) else objective_label(result)
    bars = figure(
        title, "Component", barmode="relative", yaxis_autorange="reversed", xaxis_nticks=4
    )
    for kind in table:
        style = {"name": label(kind), "marker_color": colours[kind], "orientation": "h"}
        bars.add_bar(x=table[kind], y=table.index, **style)
    years = figure("Year", f"Payments in the year ({result.currency})", barmode="relative")
    for kind in (kind for kind in flow if flow[kind].any()):
        years.add_bar(x=flow.index, y=flow[kind], name=label(kind), marker_color=colours[kind])
    table["total"] = table.sum(axis=1)
    table.loc["Total"] = table.sum()
    text = f"The net present cost is {money(result, result.net_present_cost)}."
    if follows_the_paper(result) and result.summary.get("paper_lcoh_per_kg") is not None:
        text += (
            f" Undiscounted and without O&M, as Salcedo and Rios (2026) define it, a kilogram "
            f"costs {money(result, result.paper_lcoh_per_kg)}."
        )
    return [
        text,
        Plot("costs", bars, caption, half_width=True),
        Plot("cash_flow", years, "The payments are not discounted.", half_width=True),
        Table(table, title),
    ]


def sensitivities(result: Result) -> list[Plot | Table | None]:
    prices = result.tables["sensitivities"]
    if prices.empty:
        return [_targets(result)]
    column, title = "change", f"Change in {cost_title(result, unit_cost(result))}"
    if "profit_change" in prices:
        column, title = "profit_change", f"Change in profit ({result.currency}/year)"
    plot = figure(title, "Input raised by 10%", height=140 + 26 * len(prices))
    names = prices["key"].map(key_name)
    if names.duplicated().any():  # such as the battery's CAPEX for each kWh and for each kW
        with_units = prices["key"].map(lambda key: key_label(key, result.currency))
        names = names.mask(names.duplicated(keep=False), with_units)
    plot.add_bar(
        x=prices[column],
        y=names,
        hovertext=prices["key"],
        orientation="h",
        marker_color=COLOURS["wind"],
    )
    caption = "The sizes stay the same. Sizing again may save part of each increase."
    return [Plot("sensitivities", plot, caption), _targets(result)]


def limits(result: Result) -> list[Table | str]:
    if (slopes := result.tables.get("marginal_costs")) is None:
        return []
    step = (_STEP * slopes["value"]).where(slopes["value"] > 0, _STEP)
    change = (-1 if seeks_profit(result) else 1) * step * slopes["cost"]
    changes = {f"Change in the {objective(result)} ({result.currency})": change}
    if setting(result, "objective") != "lcoh" and slopes["unit_cost"].notna().any():
        changes[f"Change in the {cost_title(result, unit_cost(result))}"] = (
            step * slopes["unit_cost"]
        )
    names = slopes["key"].map(lambda key: key_label(key, result.currency))
    shown = {
        "Limit": names,
        "Study key": slopes["key"],
        "From": slopes["value"],
        "To": slopes["value"] + step,
    }
    formats = dict.fromkeys(changes, _signed) | dict.fromkeys(["From", "To"], "{:,.6g}".format)
    return [
        "Each row raises one fixed size, one limit or the target a little, and the rest of the "
        "plant is sized again. These are estimates for small changes. A larger change saves "
        "less, or costs more, than in proportion.",
        Table(pd.DataFrame(shown | changes), formats=formats),
    ]


def _signed(change: float) -> str:
    return "+" * bool(change > 0) + number(change, 2)


def _targets(result: Result) -> Table | None:
    if (front := result.tables.get("front")) is None:
        return None
    shown = front[["risk_fraction", *result.sized, key_figure(result)]].round(3)
    shown["risk_fraction"] = front["risk_fraction"]
    titles = [*map(label, result.sized), cost_title(result, key_figure(result))]
    shown = shown.set_axis(["Allowed shortfall", *titles], axis=1)
    return Table(
        shown,
        "Estimates for other targets, without a safety margin",
        {"Allowed shortfall": percent},
    )
