"""What happens around every workflow: the folder, progress, saving and the exit status."""

import os
import shlex
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from h2size.cli.terminal import say

if TYPE_CHECKING:
    from h2size.execution import Checkpoint
    from h2size.results import Result

FAILED = 1
UNFINISHED = "unfinished"  # the checkpoint's folder, in --out or beside the default results

typed_arguments: ContextVar[Sequence[str]] = ContextVar("typed_arguments", default=())


def run(
    work: Callable[[], "Result"],
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    checkpoint: "Checkpoint | None" = None,
) -> None:
    """Do the work, save its result and print it. Exits with status 1 if the result failed."""
    from h2plant.support.progress import report_progress
    from h2size.cli.progress import showing_progress
    from h2size.results.folder import (
        REPORT_FILE,
        RESULT_FILE,
        check_destination,
        read_json,
        save,
    )

    check_destination(out, overwrite=overwrite)
    try:
        # Standard output is for the result alone, whatever a library prints.
        with redirect_stdout(sys.stderr), showing_progress(), warnings.catch_warnings():
            if not sys.warnoptions:
                warnings.simplefilter("ignore")
            result = work()
            result = replace(result, reproduce=result.reproduce or _command_as_typed())
            report_progress("Writing the report")
            folder, page = save(result, out, overwrite=overwrite)
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt):
            say("Interrupted.")
        if checkpoint and checkpoint.holds_work:
            say(
                f"The finished work is kept in {checkpoint.folder}. To continue, run the same "
                f"command again in this folder: {_command_as_typed()}"
            )
        raise
    if checkpoint:
        checkpoint.remove()
    if as_json:
        print((folder / RESULT_FILE).read_text(encoding="utf-8"), end="")
    else:
        from h2size.cli.summary import print_summary
        from h2size.results import STUDY_FILE

        print_summary(result, page, _joined([str(folder / STUDY_FILE)]))
    sys.stdout.flush()
    for warning in result.warnings:
        say(warning, "Warning")
    if result.failure:
        say(result.failure, "Failed")
    stream = sys.stderr if as_json else sys.stdout
    if workbook := read_json(folder / RESULT_FILE).get("workbook"):
        print(f"Workbook: {folder / workbook}", file=stream)
    print(f"Report: {folder / REPORT_FILE}", file=stream)
    if result.failure:
        raise typer.Exit(FAILED)


def run_resumable(
    work: Callable[["Checkpoint"], "Result"], out: Path | None, overwrite: bool, as_json: bool
) -> None:
    """As `run`, with a checkpoint that the same command finds again, with or without --out."""
    from h2size.execution import Checkpoint
    from h2size.results.folder import DEFAULT_PARENT

    folder = (out or DEFAULT_PARENT) / UNFINISHED
    checkpoint = Checkpoint(folder, is_shared=out is None, overwrite=overwrite)

    def resumed() -> "Result":
        result = work(checkpoint)
        if checkpoint.reused:
            say(f"Resumed: {checkpoint.reused:,} of the tasks came from {checkpoint.folder}.")
        return result

    run(resumed, out, overwrite, as_json, checkpoint)


def _command_as_typed() -> str:
    return _joined(["h2size", *typed_arguments.get()])


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
