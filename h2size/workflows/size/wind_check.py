"""The tables that show synthetic wind beside the record. It needs no JAX."""

from dataclasses import fields

from h2plant.scenarios.diagnostics import diagnose
from h2size.workflows.inputs import Inputs
from h2size.workflows.size.findings import Findings


def beside_the_record(inputs: Inputs) -> Findings:
    if not (inputs.history and (checks := diagnose(inputs.model, inputs.history, inputs.plant))):
        return Findings()
    names = [each.name for each in fields(checks) if each.name != "warnings"]
    tables = {f"wind_{name}": getattr(checks, name) for name in names}
    return Findings(tables=tables, warnings=checks.warnings)
