"""The periods over which a plan must hold."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import flag, float_array, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats, Ints

#: The most periods that one object may hold: over a century of hours.
MOST_PERIODS = 1_000_000
_SERIES = ("load", "reactive_load", "pv", "wind", "price")
# A larger factor on a load is almost surely a percentage.
_MOST_LOAD_FACTOR = 20


class Periods:
    """Periods with a duration or a probability, and the loads, wind, sun and price in each.

    Each series has one number per period, and a single number stands for all. Periods are numbered
    from 1. Each argument is kept as an attribute, and cannot be changed.

    :param hours: How long each period lasts. The default is 1.
    :param probability: In place of ``hours``, for scenarios. They must add up to 1, and totals are
        then the expected values for one hour.
    :param load: The factor on every bus's load, as in 0.8 for 80%.
    :param reactive_load: The factor on reactive loads, if it differs from ``load``.
    :param buses: Factors that replace those two at one bus, or at each of a tuple of buses.
    :param pv: The share of its size that a :class:`~opfcore.controls.PV` plant can give, 0 to 1.
    :param wind: The same for a plant with ``profile="wind"``.
    :param generators: By generator number, the share of its ``p_max`` that is available.
    :param price: What the power from the slack buses or substations costs, $/MWh.
    :param labels: A name for each period, such as its time.
    :param in_order: Whether each period follows the one before, as ramps and storage need. The
        default is true, unless there are probabilities.

    >>> levels = opfcore.Periods(hours=[1000, 6760, 1000], load=[0.5, 1.0, 1.6])
    >>> len(levels), float(levels.hours.sum())
    (3, 8760.0)
    """

    #: The weight of each period in a total: its hours, or its probability.
    hours: Floats
    probability: Floats | None
    load: Floats
    reactive_load: Floats
    buses: Mapping[tuple[int, ...], Floats]
    pv: Floats | None
    wind: Floats | None
    generators: Mapping[int, Floats]
    price: Floats | None
    labels: tuple[str, ...] | None
    in_order: bool

    def __init__(
        self,
        *,
        hours: ArrayLike | None = None,
        probability: ArrayLike | None = None,
        load: ArrayLike = 1.0,
        reactive_load: ArrayLike | None = None,
        buses: Mapping[Any, ArrayLike] | None = None,
        pv: ArrayLike | None = None,
        wind: ArrayLike | None = None,
        generators: Mapping[int, ArrayLike] | None = None,
        price: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        in_order: bool | None = None,
    ) -> None:
        if hours is not None and probability is not None:
            raise InputError("Give the periods either hours or a probability, not both.")
        by_bus = {_bus_group(key): series for key, series in _mapping("buses", buses).items()}
        by_unit = _mapping("generators", generators)
        names = None if labels is None else tuple(map(str, labels))
        given: dict[str, Any] = {"hours": hours, "probability": probability, "load": load}
        given |= {"reactive_load": reactive_load, "pv": pv, "wind": wind, "price": price}
        given |= {f"the load at bus {_listed(group)}": each for group, each in by_bus.items()}
        given |= {f"generator {whole_number('A generator', n)}": by_unit[n] for n in by_unit}
        series = _of_one_length({n: s for n, s in given.items() if s is not None}, names)
        count = len(series["load"])
        for name, values in series.items():
            _check_range(name, values)
        if probability is not None and abs((total := series["probability"].sum()) - 1) > 1e-6:
            raise InputError(f"The probabilities add up to {total:.7g}. Make them add up to 1.")
        every = [bus for group in by_bus for bus in group]
        if twice := [bus for bus in set(every) if every.count(bus) > 1]:
            raise InputError(f"Bus {twice[0]} has two load profiles. Keep one.")
        vars(self).update(
            {name: series.get(name) for name in ("probability", *_SERIES)},
            hours=series.get("hours", series.get("probability", _frozen(np.ones(count)))),
            reactive_load=series.get("reactive_load", series["load"]),
            buses=MappingProxyType({g: series[f"the load at bus {_listed(g)}"] for g in by_bus}),
            generators=MappingProxyType({int(n): series[f"generator {n}"] for n in by_unit}),
            labels=names,
            in_order=probability is None if in_order is None else flag("in_order", in_order),
        )

    def representative(self, count: int) -> Self:
        """At most ``count`` typical periods, and the extreme ones, in place of all these.

        The periods are clustered by k-means. Each cluster gives its mean, with the hours of all its
        members. The periods in which a series, or the load less the sun and wind, is least or
        greatest are kept as they are. The result is no longer in order of time.

        >>> year = opfcore.Periods(load=np.linspace(0.4, 1, 8760))
        >>> few = year.representative(10)
        >>> len(few), float(few.hours.sum()), float(few.load.max())
        (12, 8760.0, 1.0)
        """
        return self._merged(self._clusters(whole_number("count", count, 1)))

    def _clusters(self, count: int) -> Ints:
        """For each period, the number of its cluster. An extreme period has one to itself."""
        from scipy.cluster.vq import kmeans, vq

        series = [each for each in self._series() if np.ptp(each)]
        series += [self.load - each for each in (self.pv, self.wind) if each is not None]
        table = np.column_stack([(s - s.min()) / (np.ptp(s) or 1) for s in series or [self.load]])
        distinct = np.unique(table, axis=0)
        # Spread starts, and no random ones, so that the same periods always give the same result.
        starts = distinct[np.linspace(0, len(distinct) - 1, min(count, len(distinct))).astype(int)]
        # SciPy would take a single number for a count of clusters.
        centres = kmeans(table, starts)[0] if len(starts) > 1 else starts
        clusters: Ints = vq(table, centres)[0].astype(np.int64)
        extremes = np.unique([table.argmin(axis=0), table.argmax(axis=0)])
        clusters[extremes] = count + np.arange(len(extremes))
        return clusters

    def _merged(self, clusters: Ints) -> Self:
        """One period for each cluster: the mean of its members, with the sum of their hours."""
        members = np.unique(clusters, return_inverse=True)[1]
        hours = np.bincount(members, self.hours)

        def mean(values: Floats) -> Floats:
            means: Floats = np.bincount(members, self.hours * values) / hours
            return np.clip(means, values.min(), values.max())

        arguments: dict[str, Any] = {"hours" if self.probability is None else "probability": hours}
        arguments |= {n: mean(s) for n in _SERIES if (s := getattr(self, n)) is not None}
        for name in ("buses", "generators"):
            arguments[name] = {key: mean(values) for key, values in getattr(self, name).items()}
        return type(self)(**arguments, in_order=False)

    def _series(self) -> list[Floats]:
        named = (getattr(self, name) for name in _SERIES)
        others = *self.buses.values(), *self.generators.values()
        return [*(each for each in named if each is not None), *others]

    def _label(self, row: int) -> str:
        return f"period {row + 1}" + ("" if self.labels is None else f" ({self.labels[row]})")

    def __len__(self) -> int:
        return len(self.hours)

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "buses": dict(self.buses), "generators": dict(self.generators)}
        return state if self.probability is None else {**state, "hours": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Periods.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Periods) and _plain(self.__getstate__()) == _plain(
            other.__getstate__()
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Periods cannot be changed. Make new ones to set {name}.")

    def __repr__(self) -> str:
        span = "scenarios" if self.probability is not None else f"over {self.hours.sum():g} hours"
        return (
            f"<Periods: {len(self):,} {span}, load from {self.load.min():g} to {self.load.max():g}>"
        )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def _mapping(name: str, given: object) -> dict[Any, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{name} must give a series for each number, as in {{5: [0.8, 1.0]}}.")
    return {} if given is None else dict(given.items())


def _bus_group(key: object) -> tuple[int, ...]:
    members = key if isinstance(key, Iterable) and not isinstance(key, str) else [key]
    return tuple(whole_number("A bus of the load profiles", bus) for bus in members)


def _listed(group: Sequence[int]) -> str:
    return ", ".join(map(str, group))


def _of_one_length(given: dict[str, Any], labels: Sequence[str] | None) -> dict[str, Floats]:
    arrays = {}
    for name, values in given.items():
        if isinstance(values, list | tuple):
            values = [np.nan if value is None else value for value in values]
        arrays[name] = float_array(name, values)
        if arrays[name].ndim > 1:
            raise InputError(f"{name} must be one number per period, not a table.")
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    lengths |= {} if labels is None else {"labels": len(labels)}
    first, count = next(iter(lengths.items()), ("", 1))
    for name, length in lengths.items():
        if length != count:
            raise InputError(
                f"{first} has {count} periods, but {name} has {length}. Give each series one "
                "number per period."
            )
    if not 1 <= count <= MOST_PERIODS:
        raise InputError(f"There are {count:,} periods. Give from 1 to {MOST_PERIODS:,}.")
    return {name: _frozen(np.full(count, array)) for name, array in arrays.items()}


def _check_range(name: str, values: Floats) -> None:
    valid, remedy = np.isfinite(values), "Fill the gap with a number."
    if valid.all() and name in ("hours", "probability"):
        valid, remedy = values > 0, "Give a number above 0, or leave the period out."
    elif valid.all() and "load" in name:
        valid, remedy = np.abs(values) <= _MOST_LOAD_FACTOR, "Give a factor, such as 0.8 for 80%."
    elif valid.all() and name != "price":
        valid, remedy = (values >= 0) & (values <= 1), "Give a share from 0 to 1."
    if not valid.all():
        row = int(np.argmin(valid))
        raise InputError(f"In period {row + 1}, {name} is {values[row]:g}. {remedy}")


def _frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
