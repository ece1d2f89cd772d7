"""The one type that every workflow returns."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import InitVar, dataclass, field
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

import h2size
from h2plant.support.errors import InputError, suggest
from h2plant.support.spec import Spec, settings_of
from h2size.results.folder import save
from h2size.results.values import Values, plain
from h2size.study.writing import to_toml

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# What result.json holds beside the summary.
RESERVED_KEYS = frozenset(
    {"format", "kind", "failure", "assumptions", "warnings", "settings", "tables", "reproduce"}
    | {"study_toml", "h2size_version", "workbook"}
)


class Setting(NamedTuple):
    key: str
    value: Any
    is_default: bool


def _settings(spec: Spec) -> Iterator[Setting]:
    """A key is a default unless it was given, even where its section's default sets it."""
    given = spec.model_dump(exclude_unset=True)
    for key, value, is_default in settings_of(spec):
        section = reduce(lambda keys, name: keys.get(name, {}), key.split(".")[:-1], given)
        yield Setting(key, value, is_default or not section)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer to one command. The summary's keys are its attributes and its keys.

    Attributes
    ----------
    kind
        The command that made it, such as ``"size"``.
    summary
        The figures: ``result.design.wind_kw`` is ``result["design"]["wind_kw"]``.
    tables
        DataFrames by name.
    settings, study_toml
        Every input with whether it was a default, and a study file that holds them all.
        Passing ``spec`` fills both.
    reproduce
        The command that gives this result again.
    failure
        Why no design was found or a cross-check failed; ``None`` if all went well.
    """

    kind: str
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    assumptions: Iterable[str] = ()
    warnings: Iterable[str] = ()
    settings: Iterable[Setting] = ()
    study_toml: str | None = None
    reproduce: str | None = None
    failure: str | None = None
    h2size_version: str = field(default_factory=lambda: h2size.__version__)
    spec: InitVar[Spec | None] = None

    def __post_init__(self, spec: Spec | None) -> None:
        if clash := RESERVED_KEYS & set(self.summary):
            raise ValueError(f"A summary cannot use the keys {sorted(clash)}.")
        if unsafe := [name for name in self.tables if not re.fullmatch(r"[\w-]+", name)]:
            raise ValueError(f"Table names become file names, so {unsafe} cannot be used.")
        settings = self.settings if spec is None else _settings(spec)
        frozen = {
            "summary": plain(self.summary),
            "tables": Values(self.tables),
            "assumptions": tuple(dict.fromkeys(map(plain, self.assumptions))),
            "warnings": tuple(dict.fromkeys(map(plain, self.warnings))),
            "settings": tuple(Setting(*plain(each)) for each in settings),
            "study_toml": plain(self.study_toml if spec is None else to_toml(spec)),
            "reproduce": plain(self.reproduce),
            "failure": plain(self.failure),
        }
        for name, value in frozen.items():
            object.__setattr__(self, name, value)

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.summary)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "summary":
            raise AttributeError(name)
        return getattr(self.summary, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.summary]

    def __repr__(self) -> str:
        return f"Result({self.kind!r}, {self.summary}, tables={list(self.tables)})"

    def _repr_html_(self) -> str:
        from h2size.report.html import notebook_html

        return notebook_html(self)

    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        from h2size.report.pages import page_of

        return list(page_of(self).plots)

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's figures; by default the first."""
        from h2size.report.pages import page_of

        plots = page_of(self).plots
        if not plots:
            raise InputError("This result has no plots.")
        if name is not None and name not in plots:
            raise InputError(f"There is no plot '{name}'. {suggest(str(name), plots)}")
        return plots[name or next(iter(plots))].as_figure()

    def save(self, folder: str | Path | None = None, *, overwrite: bool = False) -> Path:
        """Write result.json, the tables as CSV and report.html, and return their folder.

        By default that is a new numbered folder under h2size-results. `h2size.load` reads it.
        The result of `size` is also written as an Excel workbook, result.xlsx.
        """
        return save(self, None if folder is None else Path(folder), overwrite=overwrite)[0]
