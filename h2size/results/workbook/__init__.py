"""A sizing result as one Excel workbook. Import it late: openpyxl is slow to load."""

import io
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from openpyxl import Workbook

from h2size.results.values import plain
from h2size.results.workbook.cash_flow import Figure, write_cash_flow
from h2size.results.workbook.inputs import write_inputs
from h2size.results.workbook.sheet import Formula, Sheet

if TYPE_CHECKING:
    from h2size.report.result import Result

MAX_TABLE_CELLS = 5000  # larger tables would slow every run, and stay in their CSV files


def workbook_file(result: "Result") -> bytes:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "h2size"
    summary, figures = Sheet(book, "Summary", [46, 22, 22, 10]), []
    if "assets" in result.tables:  # not without a design, nor in results of release 0.1.0
        write_inputs(book, result)
        figures = write_cash_flow(book, result)
    stored = dict(_flattened(result.summary))
    _write_summary(summary, result, figures, stored)

    notes = Sheet(book, "Notes", [14, 120])
    for kind, sentences in (("Warning", result.warnings), ("Assumption", result.assumptions)):
        for sentence in sentences:
            notes.add(kind, sentence, wrap=True)
    every = Sheet(book, "Figures", [56, 24], ["Key in result.json", "Value"])
    for row in stored.items():
        every.add(*row)
    study = Sheet(book, "Study", [44, 24, 10], ["Key", "Value", "Default"])
    for setting in result.settings:
        study.add(*setting)
    for name, table in result.tables.items():
        if table.size > MAX_TABLE_CELLS:
            notes.add("Left out", f"The table {name} is large, and is only in its CSV file.")
            continue
        flat = table.reset_index() if any(table.index.names) else table
        headings = [str(each) for each in flat.columns]
        sheet = Sheet(book, name[:31], [max(len(each) + 3, 14) for each in headings], headings)
        for cells in flat.itertuples(index=False):
            sheet.add(*plain(cells))
    book.save(file := io.BytesIO())
    return file.getvalue()


def _write_summary(
    sheet: Sheet, result: "Result", figures: list[Figure], stored: dict[str, Any]
) -> None:
    sheet.title(f"Plant sizing: {stored.get('name')}")
    sheet.add(f"Written by h2size {result.h2size_version}. Money is in {stored.get('currency')}.")
    if warnings := len(result.warnings):
        sheet.add(f"Read the sheet Notes: it has {warnings} warning{'s' * (warnings > 1)}.")
    if result.failure:
        sheet.add(result.failure, wrap=True)
    if design := result.summary.get("design"):
        sheet.heading("Design", "Size")
        for row in design.items():
            sheet.add(*row, number_format="#,##0")
    if not figures:
        return
    sheet.heading("Figure", "By the formulas", "By h2size", "Agree")
    for key, label, formula, number_format in figures:
        live, given = f"B{sheet.next_row}", f"C{sheet.next_row}"
        close = f"ABS({live}-{given})<=0.000001*MAX(ABS({given}),1)"
        agree = f'=IF(IF(COUNT({live}:{given})=2,{close},COUNT({live}:{given})=0),"yes","no")'
        beside = (
            ["none" if stored[key] is None else stored[key], Formula(agree)]
            if key in stored
            else []
        )
        sheet.add(label, formula, *beside, number_format=number_format)
    sheet.add()
    sheet.add("The formulas follow the sheet Inputs. If they are blank, enable editing.")
    if long_term := [each for each in figures if f"{each.key}_p90" in stored]:
        sheet.heading("In the long term, by h2size", "P50", "P90")
        for key, label, _, number_format in long_term:
            values = (stored[f"{key}_{level}"] for level in ("p50", "p90"))
            shown = ("none" if each is None else each for each in values)
            sheet.add(label, *shown, number_format=number_format)


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
