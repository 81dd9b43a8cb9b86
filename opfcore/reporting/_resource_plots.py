"""The distributions of wind speed and irradiance that a problem's wind and solar costs rest on."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.problems import Problem
from opfcore.reporting import _style as style
from opfcore.terms import Solar, Wind

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Unit = TypeVar("_Unit", Wind, Solar)
_POINTS = 400


def wind_speed(source: Problem | Wind, *, ax: "Axes | None" = None) -> "Axes":
    """The Weibull distribution of the wind speed at one wind farm, or at each of a problem's.

    Dotted lines mark the cut-in, rated and cut-out speeds.

    >>> opfcore.plots.wind_speed(opfcore.study("ieee30-wind-solar/cost").problem).get_xlabel()
    'Wind speed (m/s)'
    """
    farms = _units(source, Wind)
    speed = np.linspace(0, 1.12 * max(farm.cut_out for farm in farms.values()), _POINTS + 1)[1:]
    densities = {}
    marks: dict[float, str] = {}
    for place, farm in farms.items():
        scaled = (speed / farm.scale) ** farm.shape
        label = f"{place}\nscale {farm.scale:g} m/s, shape {farm.shape:g}"
        densities[label] = farm.shape / speed * scaled * np.exp(-scaled)
        marks |= {farm.cut_in: "cut-in", farm.rated_speed: "rated", farm.cut_out: "cut-out"}
    return _draw(ax, source, speed, densities, marks, "Wind speed", "m/s")


def irradiance(source: Problem | Solar, *, ax: "Axes | None" = None) -> "Axes":
    """The lognormal distribution of the irradiance at one solar plant, or at each of a problem's.

    Dotted lines mark where the output becomes linear, and where it reaches the rating.

    >>> opfcore.plots.irradiance(opfcore.study("ieee30-wind-solar/cost").problem).get_xlabel()
    'Irradiance (W/m²)'
    """
    plants = _units(source, Solar)
    top = max(max(math.exp(p.mu + 2.8 * p.sigma), 1.1 * p.g_std) for p in plants.values())
    level = np.linspace(0, top, _POINTS + 1)[1:]
    densities = {}
    marks: dict[float, str] = {}
    for place, plant in plants.items():
        standard = (np.log(level) - plant.mu) / plant.sigma
        label = f"{place}\nmu {plant.mu:g}, sigma {plant.sigma:g}"
        densities[label] = np.exp(-(standard**2) / 2) / (level * plant.sigma * math.sqrt(math.tau))
        marks |= {plant.r_c: "linear", plant.g_std: "rated"}
    return _draw(ax, source, level, densities, marks, "Irradiance", "W/m²")


def _units(source: Any, kind: type[_Unit]) -> dict[str, _Unit]:
    """The units of one kind, by where they stand."""
    if isinstance(source, kind):
        return {f"generator {source.generator}": source}
    terms: Iterable[object] = getattr(source, "terms", ()) if isinstance(source, Problem) else ()
    units = [term for term in terms if isinstance(term, kind)]
    if not units:
        raise InputError(
            f"This plot needs an opfcore.terms.{kind.__name__}, or a problem that has one."
        )
    buses = source.network.generators.bus
    return {f"generator {unit.generator}, bus {buses[unit.generator - 1]}": unit for unit in units}


def _draw(
    ax: "Axes | None",
    source: object,
    x: Floats,
    densities: dict[str, Floats],
    marks: dict[float, str],
    quantity: str,
    unit: str,
) -> "Axes":
    ax = style.axes(ax)
    lines = []
    for index, density in enumerate(densities.values()):
        lines += ax.plot(x, density, color=style.colour(index), ls=style.dashes(index))
        ax.fill_between(x, density, color=style.colour(index), alpha=0.12, linewidth=0)
    for place, name in marks.items():
        ax.axvline(place, color=style.GREY, ls=":", linewidth=1)
        ax.text(place, 1, f" {name}", transform=ax.get_xaxis_transform(), va="top", size="small")
    style.legend(ax, lines, list(densities))
    ax.margins(x=0, y=0.1)
    ax.set_ylim(bottom=0)
    title = source.name if isinstance(source, Problem) else ""
    labels = f"{quantity} ({unit})", f"Probability density (per {unit})"
    return style.finish(ax, *labels, title=title, grid="y")
