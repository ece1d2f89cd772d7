"""From the arguments to a command, and from its ending to an exit status."""

import sys
from collections.abc import Sequence
from importlib import import_module
from inspect import getdoc
from typing import Annotated, NoReturn

import typer

import h2size
from h2plant import InputError
from h2size.cli.process import tune_own_process
from h2size.cli.running import typed_arguments
from h2size.cli.terminal import say, tolerate_any_encoding

# "module.function" under commands/, in the order that --help lists them.
COMMANDS = [
    "size.size",
    "size.demo",
    "explore.explore",
    "compare.compare",
    "init.init",
    "download.download",
    "weather.weather",
    "windows.windows",
    "evaluate.evaluate",
    "batch.batch",
    "train.train",
    "predict.predict",
    "validate.validate",
    "uncertainty_cost.uncertainty_cost",
    "deliver.deliver",
    "feeder.feeder",
    "report.report",
]

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command. Exit status: 0 done, 1 no design or a failed check, 2 bad input."""
    tolerate_any_encoding()
    arguments = None if arguments is None else [*arguments]
    given = sys.argv[1:] if arguments is None else arguments
    typed_arguments.set(given)
    if arguments is None and given and not {"-h", "--help", "--version"} & set(given):
        tune_own_process(given[0])
    try:
        # Only where Typer reads the arguments itself does it expand *.csv for a Windows shell.
        application()(arguments if given else ["--help"], prog_name="h2size")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except MemoryError:
        say("There is not enough memory. Lower scenarios.count or the number of designs.", "Error")
        sys.exit(BAD_INPUT)
    except InputError as error:
        say(str(error), "Error")
        sys.exit(BAD_INPUT)
    sys.exit(0)


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # help names [sections], which Rich would take for markup
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_overview)
    for entry in COMMANDS:
        module, function = entry.rsplit(".", 1)
        command = getattr(import_module(f"h2size.cli.commands.{module}"), function)
        # "\b" keeps a paragraph from being wrapped, so that an example can be copied.
        text = (getdoc(command) or "").replace("\n\nExample", "\n\n\b\nExample")
        name = function.replace("_", "-")
        app.command(name, help=text, short_help=text.partition("\n")[0])(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"h2size {h2size.__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Size green-hydrogen plants under uncertain wind, off-grid first, fast and with proof.

    Start with `h2size demo`, then `h2size size site.csv` on your own wind.

    Exit status: 0 done, 1 no design meets the target or a cross-check failed, 2 bad input.
    """
