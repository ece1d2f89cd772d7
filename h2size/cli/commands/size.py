"""``h2size size`` and ``h2size demo``."""

from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import h2size
from h2plant import InputError
from h2plant.support.background import Background
from h2plant.support.progress import report_progress
from h2plant.support.second_process import end_second_process, load_apart, start_apart
from h2size.cli.commands.download import AT_OPTION, Source, Url, Years
from h2size.cli.options import (
    AsJson,
    Assignments,
    Column,
    Device,
    Engine,
    Height,
    Out,
    Overwrite,
    Scheduler,
    Unit,
    one_name,
    overrides,
)
from h2size.cli.process import release_freed_memory, using_a_second_core
from h2size.cli.running import run
from h2size.cli.terminal import say

if TYPE_CHECKING:
    from h2size.results import Result

_QUICKLY_READ_BYTES = 20_000_000
_MANY_VALUES = 16_000_000  # realizations × steps


def size(
    study: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="STUDY",
            help="A study file (TOML), the name of a preset or an example, or weather: a file, "
            "a folder, or the files of one record.",
        ),
    ] = None,
    engine: Engine = None,
    assignments: Assignments = None,
    column: Column = None,
    unit: Unit = None,
    height: Height = None,
    at: Annotated[str | None, AT_OPTION] = None,
    source: Source = None,
    years: Years = None,
    url: Url = None,
    device: Device = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest single design that meets a reliability target.

    Given only a weather file, it assumes a 5 MW PEM electrolyser held between 80 and 100%, V110
    turbines at 100 m, 200 synthetic years and at most 1% unserved energy. Here the engine learned
    is an older name of response-surface.

    With --at, the weather is first downloaded as by `h2size download`, and STUDY may be left out.

    Example: h2size size site.csv --set target.max_unserved_fraction=0.05
    """
    changes = overrides(assignments, column, unit, height)
    options = {"source": source, "years": years, "url": url}
    if at is None and (stray := [name for name, value in options.items() if value is not None]):
        raise InputError(f"--{stray[0]} is for a download. Add --at LAT,LON, or leave it out.")
    if at is None and not study:
        raise InputError("Name a study or a weather file, or give a place with --at LAT,LON.")
    name = one_name(study) if study else None

    def work() -> "Result":
        with_engine = changes | ({"search.engine": engine} if engine else {})
        if at is None:
            return _sized(h2size.load_study(name or "", with_engine), device, scheduler)
        return _sized(_study_at(at, name, with_engine, out, overwrite, options), device, scheduler)

    with using_a_second_core("h2size.workflows.inputs", "h2plant.weather.read"):
        run(work, out, overwrite, as_json)


def _sized(study: "h2size.Study", device: str | None, scheduler: str | None) -> "Result":
    """As `h2size.size`, but the weather is read while JAX loads, and the design shows early."""
    from h2size.execution.resources import Resources
    from h2size.workflows.inputs import inputs_of

    resources = Resources(scheduler=scheduler, device=device)
    is_large = study.scenarios.count * study.scenarios.steps > _MANY_VALUES
    if is_large and study.grid:  # it runs for minutes, so memory counts for more than a second
        end_second_process()
    is_apart = _is_quickly_read(study.weather.file)
    inputs = start_apart(inputs_of, study) if is_apart else cache(partial(inputs_of, study))
    if is_apart:
        report_progress("Reading the weather")
    else:
        inputs()  # here it shows its progress, and an absent file is refused before JAX loads
    load_apart("h2size.results.workbook")

    import surrogate
    from h2size.report.pages.size.answer import first_word
    from h2size.workflows.size.workflow import size_prepared

    def announce(found: "Result") -> None:
        say(first_word(found))
        if is_large:
            release_freed_memory()  # before the test years are made

    with surrogate.running_on(device), resources.sharing_one_sizing(), Background() as beside:
        beside.start(_load_libraries, study.pv is not None)
        return size_prepared(inputs(), details=True, on_design=announce)


def _is_quickly_read(file: str | None) -> bool:
    with suppress(OSError):
        path = Path(file or "")
        return path.is_file() and path.stat().st_size < _QUICKLY_READ_BYTES
    return False


def _load_libraries(has_pv: bool) -> None:
    """They are slow to load. With PV there is time for one more, as reading then takes longer."""
    from h2size.report import figure
    from surrogate.simulator.machine import native_options

    native_options()  # starts the compiler
    for module in ("jinja2", "plotly.offline", *["scipy.optimize"] * has_pv):
        import_module(module)
    figure("", "").add_scatter().add_bar()


def _study_at(
    at: str,
    name: str | None,
    changes: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    options: dict[str, Any],
) -> "h2size.Study":
    """The file goes beside the results, so that the saved study needs no network and no cache."""
    from h2size.downloads.record import download
    from h2size.downloads.request import coordinates
    from h2size.downloads.study import study_at
    from h2size.results.folder import DEFAULT_PARENT

    place = coordinates(at)
    study_at(name, changes, *place, Path("to-come.csv"))  # mistakes show before any request
    saved = download(*place, out or DEFAULT_PARENT / "weather", overwrite=overwrite, **options)
    say(f"Weather: {saved.file}\nCredit: {saved.credit}\nTerms: {saved.terms}")
    for warning in saved.warnings:
        say(warning, "Warning")
    return study_at(name, changes, *place, saved.file)


def demo(
    assignments: Assignments = None,
    device: Device = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Size the built-in La Guajira study.

    Example: h2size demo --out demo
    """
    size(
        ["la-guajira"],
        assignments=assignments,
        device=device,
        out=out,
        overwrite=overwrite,
        as_json=as_json,
    )
