"""A result on disk: result.json, which lists the CSV tables and any workbook beside it."""

import json
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from h2plant.support.errors import InputError
from h2plant.support.files import write_text
from h2plant.support.limits import refuse_above
from h2plant.support.second_process import start_apart
from h2size.results.tables import write_table

if TYPE_CHECKING:  # the report brings Plotly with it
    from h2size.report.layout import Page
    from h2size.report.result import Result

FORMAT = 1
RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
STUDY_FILE = "resolved-study.toml"
DEFAULT_PARENT = Path("h2size-results")
MAX_RESULT_BYTES = 100_000_000


def check_destination(folder: Path | None, *, overwrite: bool) -> None:
    """Refuse a folder that holds a result or cannot be written. Leaves nothing behind."""
    with _writing(folder or DEFAULT_PARENT):
        if folder is not None and not overwrite:
            for name in (RESULT_FILE, REPORT_FILE, STUDY_FILE):
                if (folder / name).exists():
                    raise InputError(
                        f"{folder} already holds a result ({name}). Choose another folder, or "
                        "replace it with --overwrite (in Python, overwrite=True)."
                    )
        wanted = (folder or DEFAULT_PARENT).absolute()
        nearest = next((path for path in (wanted, *wanted.parents) if path.exists()), wanted)
        if nearest.is_file():
            raise InputError(f"{nearest} is a file, not a folder. Choose another with --out.")
        with _scratch_folder(nearest):
            pass


def save(result: "Result", folder: Path | None, *, overwrite: bool) -> tuple[Path, "Page"]:
    """Also returns the page, which is slow to build, for the terminal's summary."""
    check_destination(folder, overwrite=overwrite)
    workbook = start_apart(_workbook, result)
    stored = partial(store, result, folder, overwrite=overwrite, workbook=workbook)
    try:
        page, html = _report(result)
    except Exception:  # a fault in the report must not lose the result
        stored()
        raise
    folder = stored()
    write_text(folder / REPORT_FILE, html)
    return folder, page


def store(
    result: "Result",
    folder: Path | None,
    *,
    overwrite: bool,
    workbook: Callable[[], bytes | None] | None = None,
) -> Path:
    """Write everything but the report. result.json never describes another run's tables."""
    check_destination(folder, overwrite=overwrite)
    with _writing(folder or DEFAULT_PARENT):
        folder = folder or _new_folder(result.kind)
        folder.mkdir(parents=True, exist_ok=True)
        earlier = _files_of_earlier_result(folder)
        taken = {path.name.lower() for path in folder.iterdir() if path.name not in earlier}
        with _scratch_folder(folder) as draft, _scratch_folder(folder) as replaced:
            _write_files(result, draft, taken, workbook or partial(_workbook, result))
            old = [folder / name for name in dict.fromkeys(earlier) if (folder / name).is_file()]
            new = sorted(draft.iterdir(), key=lambda path: path.name == RESULT_FILE)
            _move_all([(path, replaced) for path in old] + [(path, folder) for path in new])
    return folder


def write_report(result: "Result", folder: Path) -> None:
    write_text(folder / REPORT_FILE, _report(result)[1])


def _report(result: "Result") -> tuple["Page", str]:
    from h2size.report.html import report_html
    from h2size.report.pages import page_of

    page = page_of(result)
    return page, report_html(result, page, STUDY_FILE)


def _workbook(result: "Result") -> bytes | None:
    if result.kind != "size":
        return None
    from h2size.results.workbook import workbook_file

    return workbook_file(result)


def _write_files(
    result: "Result", draft: Path, taken: set[str], workbook: Callable[[], bytes | None]
) -> None:
    layouts = {}
    for name, table in result.tables.items():
        layouts[name] = write_table(table, draft / _free_name(name, "csv", taken))
    if result.study_toml is not None:
        write_text(draft / STUDY_FILE, result.study_toml)
    stored = {
        "format": FORMAT,
        "kind": result.kind,
        "failure": result.failure,
        **result.summary,
        "warnings": result.warnings,
        "assumptions": result.assumptions,
        "reproduce": result.reproduce,
        "h2size_version": result.h2size_version,
        "settings": [setting._asdict() for setting in result.settings],
        "study_toml": result.study_toml,
        "tables": layouts,
    }
    if content := workbook():
        stored["workbook"] = _free_name("result", "xlsx", taken)
        (draft / stored["workbook"]).write_bytes(content)
    write_text(draft / RESULT_FILE, json.dumps(stored, indent=2, allow_nan=False) + "\n")


def _free_name(stem: str, suffix: str, taken: set[str]) -> str:
    """The folder may hold the user's own files, and one of them may have the usual name."""
    names = (f"{stem}.{suffix}" if n == 1 else f"{stem}-{n}.{suffix}" for n in count(1))
    free = next(each for each in names if each.lower() not in taken)
    taken.add(free.lower())
    return free


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Each file into its folder, or none: Windows will not move a table that Excel has open."""
    with ExitStack() as undo:
        for path, folder in moves:
            moved = path.replace(folder / path.name)
            undo.callback(moved.replace, path)
        undo.pop_all()


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Not by tempfile: on Windows it hangs without write access, and makes the files private."""
    (folder := parent / f".draft-{uuid.uuid4().hex[:8]}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def read_json(path: Path) -> Any:
    size = path.stat().st_size
    refuse_above(f"The size of {path} in bytes", size, MAX_RESULT_BYTES, "Is it a result?")
    return json.loads(path.read_bytes())


def _files_of_earlier_result(folder: Path) -> list[str]:
    """result.json comes first, so that half of a result never passes for a whole one."""
    names = [RESULT_FILE, REPORT_FILE, STUDY_FILE]
    with suppress(OSError, ValueError, TypeError, LookupError, AttributeError):
        stored = read_json(folder / RESULT_FILE)
        listed = [stored.get("workbook", ""), *(each["file"] for each in stored["tables"].values())]
        names += [each for each in listed if re.fullmatch(r"[\w-]+\.csv|result(-\d+)?\.xlsx", each)]
    return names


def _new_folder(kind: str) -> Path:
    DEFAULT_PARENT.mkdir(exist_ok=True)
    used = (re.match(r"(\d+)-", path.name) for path in DEFAULT_PARENT.iterdir())
    number = max((int(found[1]) for found in used if found), default=0)
    while True:
        number += 1
        with suppress(FileExistsError):  # another run took this number just now
            (folder := DEFAULT_PARENT / f"{number:03}-{kind}").mkdir()
            return folder


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. Choose another with --out."
        ) from None
