"""What is sized: the plant, its weather and its economics. No solver and no JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from h2plant.plant.plant import Plant as Plant
    from h2plant.plant.target import Target as Target
    from h2plant.scenarios.scenario_set import Scenarios as Scenarios
    from h2plant.support.errors import InputError as InputError
    from h2plant.weather.read import read_weather as read_weather

# Each name is imported on first use, so that a command starts without NumPy or pandas.
_HOMES = {
    "InputError": "h2plant.support.errors",
    "Plant": "h2plant.plant.plant",
    "Scenarios": "h2plant.scenarios.scenario_set",
    "Target": "h2plant.plant.target",
    "read_weather": "h2plant.weather.read",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'h2plant' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
