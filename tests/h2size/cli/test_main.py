import inspect
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import typer

import h2size
from h2plant.support.progress import report_progress
from h2size import Result
from h2size.cli.app import COMMANDS, application
from h2size.cli.progress import ProgressLog
from h2size.report import Card, Page, Section, Table
from h2size.report.pages import windows as borrowed_page

MARKUP = "[/bold] [red]x :smile:"
NAMES = [entry.rpartition(".")[2].replace("_", "-") for entry in COMMANDS]


@pytest.fixture
def work(monkeypatch):
    """Replaces what ``h2size windows`` does with a function of no arguments."""

    def page(result):
        table = Table(pd.DataFrame({"name": [MARKUP]}), in_terminal=True)
        return Page(MARKUP, "\x1b[2J", [Card(MARKUP, "1")], [Section("Rows", table)])

    monkeypatch.setattr(borrowed_page, "page", page)
    return lambda do: monkeypatch.setattr(h2size, "windows", lambda *_, **__: do())


def in_a_new_process(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_an_example_in_its_help(h2size_cli, name):
    run = h2size_cli(name, "--help")
    assert run.status == 0
    assert f"h2size {name}" in run.out.partition("Example")[2]


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_nothing_heavy(flag):
    run = in_a_new_process("-X", "importtime", "-m", "h2size", flag)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.decode().splitlines()}
    assert run.returncode == 0 and b"h2size" in run.stdout and "typer" in imported
    assert not imported & {"numpy", "pandas", "jax", "highspy", "plotly", "pydantic"}


@pytest.mark.parametrize(
    ("study", "key", "message"),
    [
        ("la-guajira", "battery.min_soc=20", b"battery.min_soc"),
        ("la-guajira", "weather.file=absent.csv", b"absent.csv"),
    ],
)
def test_a_bad_study_is_refused_before_jax_loads(study, key, message, tmp_path):
    arguments = ("size", study, "--set", key, "--out", str(tmp_path))
    run = in_a_new_process("-X", "importtime", "-m", "h2size", *arguments)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.decode().splitlines()}
    assert run.returncode == 2 and message in run.stderr and "pydantic" in imported
    assert not imported & {"jax", "highspy", "plotly"}


def test_a_second_process_changes_no_result_and_no_error(h2size_cli, tmp_path):
    times = pd.date_range("2020-01-01", periods=9000, freq="h", name="time")
    speeds = pd.Series(10 * np.random.default_rng(0).weibull(2, 9000), times)
    speeds.rename("wind_speed_100m (m/s)").to_csv(site := tmp_path / "site.csv")
    (broken := tmp_path / "broken.csv").write_text("nothing of use", encoding="utf-8")
    options = ("--set=scenarios.count=8", "--set=scenarios.hours=168", "--json", "--out")
    here = h2size_cli("size", str(site), *options, str(tmp_path / "here"))
    own = in_a_new_process("-m", "h2size", "size", site, *options, tmp_path / "own")
    assert json.loads(own.stdout) == json.loads(here.out)
    assert zipfile.is_zipfile(tmp_path / "own" / "result.xlsx")
    refused = in_a_new_process("-m", "h2size", "size", broken, *options, tmp_path / "none")
    here = h2size_cli("size", str(broken), *options, str(tmp_path / "none"))
    assert refused.returncode == here.status == 2
    assert refused.stderr.decode().splitlines()[-1] == here.err.splitlines()[-1]


def test_the_design_is_said_before_it_is_checked(h2size_cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("h2size.workflows.size.checks.on_fresh", interrupt)
    run = h2size_cli("demo", "--set", "scenarios.count=8", "--set", "scenarios.hours=168")
    assert run.status == 130 and not run.out
    assert all(part in run.err for part in ("Build ", " of wind", "A kilogram", "proven gap"))


@pytest.mark.parametrize(
    "name", [each for each in NAMES if each.replace("-", "_") in h2size.__all__]
)
def test_a_flag_is_a_keyword_of_the_same_name_unless_it_only_sets_a_key(name):
    flags = {each.name for each in typer.main.get_command(application()).commands[name].params}
    keywords = set(inspect.signature(getattr(h2size, name.replace("-", "_"))).parameters)
    shorthands = {"assignments", "column", "unit", "height", "year", "outlook", "electrolyser"}
    shorthands |= {"source", "distance", "demand", "as_published", "at", "years", "url"}
    only_in_python = {"overrides", "checkpoint", "details", "network", "hours"}
    assert flags - shorthands - {"out", "overwrite", "as_json"} == keywords - only_in_python


@pytest.mark.parametrize(
    ("command", "flag"), [("batch", "--sweep"), ("evaluate", "--grid"), ("train", "--vary")]
)
def test_a_key_needs_values_and_gets_them_once(h2size_cli, command, flag):
    for options, message in [(["a"], "is not KEY=VALUES"), (["a=1", "a=2"], "gives a twice")]:
        run = h2size_cli(command, "la-guajira", *(f"{flag}={each}" for each in options))
        assert run.status == 2 and message in run.err


@pytest.mark.parametrize(
    "arguments",
    [["nothing"], ["windows"], ["windows", "x", "--height", "tall"], ["report", "gone"]],
)
def test_bad_input_exits_2_with_a_message(h2size_cli, arguments):
    run = h2size_cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert "Error: " in run.err


def test_a_console_without_unicode_gets_the_nearest_ascii():
    run = in_a_new_process("-m", "h2size", "report", "Añú×風", PYTHONIOENCODING="ascii")
    assert run.returncode == 2 and b"Anux?" in run.stderr


def test_with_json_standard_output_holds_nothing_else(h2size_cli, work, tmp_path):
    def noisy():
        print("a library's noise")
        report_progress("Working", 1, 2)
        return Result("windows", {"cost": 2}, warnings=[MARKUP])

    work(noisy)
    run = h2size_cli("windows", "a b", "--json")
    saved = tmp_path / "h2size-results" / "001-windows" / "result.json"
    assert run.status == 0 and run.json == json.loads(saved.read_bytes())
    assert run.json["reproduce"].replace('"', "'") == "h2size windows 'a b' --json"
    assert f"Warning: {MARKUP}" in run.err


def test_users_text_stays_text_in_the_terminal(h2size_cli, work):
    work(lambda: Result("windows", {}))
    out = h2size_cli("windows", "x").out
    assert out.count(MARKUP) == 3 and "\x1b" not in out


def test_a_failed_result_exits_1_and_is_saved(h2size_cli, work, tmp_path):
    work(lambda: Result("windows", {}, failure="Too calm."))
    run = h2size_cli("windows", "x", "--out", "a/b", "--json")
    assert (run.status, run.json["failure"]) == (1, "Too calm.")
    assert "Too calm." in run.err
    assert "Too calm." in (tmp_path / "a" / "b" / "report.html").read_text(encoding="utf-8")


def test_a_bad_folder_is_refused_before_the_work(h2size_cli, work, tmp_path):
    work(lambda: Result("windows", {"run": 1}))
    (tmp_path / "out").mkdir()
    assert h2size_cli("windows", "x", "--out", "out").status == 0
    work(lambda: pytest.fail("the work has started"))
    for folder, message in [("out", "--overwrite"), ("out/result.json/x", "not a folder")]:
        run = h2size_cli("windows", "x", "--out", folder)
        assert run.status == 2 and message in run.err
    work(lambda: Result("windows", {"run": 2}))
    assert h2size_cli("windows", "x", "--out", "out", "--overwrite", "--json").json["run"] == 2


def test_ctrl_c_exits_130_and_leaves_nothing(h2size_cli, work, tmp_path):
    def interrupted():
        raise KeyboardInterrupt

    work(interrupted)
    assert h2size_cli("windows", "x") == (130, "", "Interrupted.\n")
    assert not list(tmp_path.iterdir())


def test_a_log_gets_a_line_every_few_seconds_and_none_for_quick_work(capsys):
    log = ProgressLog(clock=iter([0, 1, 2.5, 2.5, 4, 8, 8]).__next__)
    for done in (10, 20, 30, 4000):
        log("Sizing", done, 7300)
    assert capsys.readouterr().err == "Sizing: 20 of 7,300\nSizing: 4,000 of 7,300\n"


def test_init_writes_a_study_and_never_overwrites_unasked(h2size_cli, tmp_path):
    assert h2size_cli("init").status == 0
    assert h2size.load_study("study.toml").name == "My site"
    refused = h2size_cli("init", "--example", "la-guajira")
    assert refused.status == 2 and "--overwrite" in refused.err
    assert h2size.load_study("study.toml").name == "My site"
    for name in ("la-guajira", "paper-case-2"):
        assert h2size_cli("init", "--example", name, "--overwrite").status == 0
        assert h2size.load_study("study.toml").plant == h2size.load_study(name).plant
    assert "Did you mean 'la-guajira'" in h2size_cli("init", "b.toml", "--example", "guajira").err
