"""Score batches of candidates on a meshed network. ``scoring.pxd`` does the work."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core.flow_model import LimitKind as LimitKind
from opfcore._core.flow_model import Measure as Measure
from opfcore._support.checks import require_room
from opfcore._support.simd import instruction_set
from opfcore._support.threads import workers_for
from opfcore._support.typing import Bools, Complexes, Floats, Ints
from opfcore.flow._curves import Curve, CurveTable, Shape, live_curves
from opfcore.flow._grid import build_grid
from opfcore.flow._kernel import TOLERANCE, Newton, batch_options
from opfcore.flow._single import operating_flow
from opfcore.flow._wires import Wires
from opfcore.flow._wiring import Wiring, branch_places
from opfcore.network import Network, angle_limits, find_topology

if TYPE_CHECKING:
    from opfcore._core.newton_portable import WarmStart

#: What an outage without a load flow adds to the violation, p.u.
COLLAPSE_VIOLATION = 100.0
# Moving the warm start costs about as much as 50 candidates near it.
_ROWS_PER_START = 1200
# A tenth of what feasibility tolerates. The audit solves the answer again.
_SEARCH_TOLERANCE = 10 * TOLERANCE
# Below this voltage in p.u., a small voltage drop proves that a branch is within its rating.
_SCREENED_VM = 1.15

WeightedTerms = Sequence[tuple[float, Measure | Sequence[Curve]]]


class BatchScores(NamedTuple):
    """One row per candidate. A row without a load flow is infinite, and its voltages are NaN."""

    objective: Floats
    violation: Floats
    #: In p.u., one column per ``LimitKind``, and then zeros for the caller's own limits.
    by_constraint: Floats
    #: One column per term, unweighted.
    terms: Floats
    #: In file order, if they were asked for.
    voltage: Complexes | None
    #: As ``FlowBatch`` takes it, if voltages were asked for and buses may switch.
    switched: Bools | None


class BatchScorer:
    """Solves one load flow per row of inputs, and gives each row's terms and broken limits.

    ``wires`` say how the ``n_columns`` inputs change the network. Load flows start from the
    solution for ``nominal``, one row of inputs, which should leave the network nearly as it is.

    The first columns have the bounds ``lower`` and ``upper``. An excess is divided by ``unit`` and
    counts under the ``LimitKind`` in ``column_kind``. ``output_column`` gives each generator's
    column of MW, or -1 if it keeps the network's output. A slack's entry is not read.

    ``terms`` lists ``(weight, form)``, where a form is a ``Measure`` or a list of curves. Losses
    are in MW and MVAr. ``zones`` are curves whose sum is a violation in p.u.

    ``outages`` are branch rows. During each, ``emergency_rating`` holds (MVA per branch, infinite
    for none, by default ``rate_a``), and voltage limits are wider by ``voltage_margin``.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        network: Network,
        wires: Sequence[Wires],
        *,
        n_columns: int,
        nominal: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        unit: ArrayLike,
        column_kind: ArrayLike,
        output_column: ArrayLike,
        terms: WeightedTerms,
        zones: Sequence[Curve] = (),
        outages: ArrayLike = (),
        emergency_rating: Floats | None = None,
        voltage_margin: float = 0.0,
        switch_pv_to_pq: bool = False,
        n_constraints: int = len(LimitKind),
    ) -> None:
        wiring = Wiring(network, n_columns, wires, outages)
        scoring = _Scoring(network, n_constraints)
        scoring.set_bounds(lower, upper, unit, column_kind)
        scoring.set_branch_limits(emergency_rating)
        scoring.set_outages(wiring, np.asarray(outages, dtype=np.int64), voltage_margin)
        scoring.set_terms(terms, zones, np.array(output_column, dtype=np.int64), n_columns)
        newton = Newton(network, wiring, scoring, instruction_set())
        if (base := operating_flow(network)).converged:
            newton.start_near(base.voltage, (np.reshape(nominal, (1, -1)).astype(np.float64),))
        self._kernel, self._nominal_start = newton.kernel, newton.start
        self._options = batch_options(TOLERANCE, switch_pv_to_pq, checked=False)
        if len(wiring.site_column):
            # Candidates at other sites lie far apart, which is where single precision gains most.
            self._options = newton.quickest(batch_options(TOLERANCE, switch_pv_to_pq), patience=3)
        # A population gathers, so its shared factors are worth more steps.
        search = batch_options(_SEARCH_TOLERANCE, switch_pv_to_pq, checked=False)
        self._search_options = newton.quickest(search, patience=7)
        self._work = len(newton.grid.order) * (1 + len(scoring.outage))
        self._n_buses, self._site_columns = len(network.buses), wiring.site_column

    def score(
        self,
        sources: tuple[Floats, ...],
        threads: int | None = None,
        with_voltages: bool = False,
        memory: dict[object, Any] | None = None,
    ) -> BatchScores:
        """Score the rows of matrices that stand side by side.

        The last step of each load flow may be foreseen and not checked, since answers are audited.

        A search passes a dictionary ``memory`` that lives as long as the run. Load flows then start
        from the solution at the population's mean, which leaves a gathered population a few cheap
        steps. They also stop at ten times the usual tolerance.
        """
        rows = len(sources[0])
        if with_voltages:
            require_room("The batch's voltages", rows * self._n_buses)
        options, start = self._options, self._nominal_start
        if memory is not None and rows:
            start, rows_left = memory.get(self, (start, 0))
            if rows_left <= 0:
                start, rows_left = self._start_among(sources), _ROWS_PER_START
            memory[self] = start, rows_left - max(rows, 8)
            options = self._search_options
        workers = workers_for(rows * self._work, threads)
        scores = self._kernel.score(sources, options, start, workers, with_voltages)
        return tuple.__new__(BatchScores, scores)

    def _start_among(self, sources: tuple[Floats, ...]) -> "WarmStart":
        middle = np.hstack([source.mean(axis=0, keepdims=True) for source in sources])
        if len(sites := self._site_columns):
            # The mean of two sites is neither of them. The median is the site of a majority.
            chosen = np.sort(np.hstack(sources)[:, sites], axis=0)
            middle[0, sites] = chosen[len(chosen) // 2]
        # Solved from the nominal point, so that it cannot drift to another solution.
        start = self._kernel.solved_start((middle,), self._options, self._nominal_start)
        return start or self._nominal_start


class _Scoring:
    """The arrays of ``Scoring`` in ``structures.pxd``."""

    def __init__(self, network: Network, n_constraints: int) -> None:
        self._network, self._grid = network, network._derived(build_grid)
        grid, buses, generators = self._grid, network.buses, network.generators
        self.base_mva, self.n_constraints = network.base_mva, n_constraints
        self.vm_min, self.vm_max = buses.vm_min[grid.order], buses.vm_max[grid.order]
        self.counted = 1.0 - buses.auxiliary[grid.order]
        self.pq = np.delete(np.arange(len(grid.order), dtype=np.int32), grid.controlled)
        topology = network._derived(find_topology)
        slacks = np.flatnonzero(topology.slack)
        # In the order of their buses.
        self._slacks = slacks[np.argsort(topology.generator_row[slacks])]
        self.p_min = generators.p_min[self._slacks] / network.base_mva
        self.p_max = generators.p_max[self._slacks] / network.base_mva

    def set_bounds(
        self, lower: ArrayLike, upper: ArrayLike, unit: ArrayLike, column_kind: ArrayLike
    ) -> None:
        self.lower, self.upper, self.unit = (np.array(x, np.float64) for x in (lower, upper, unit))
        self.column_kind = np.array(column_kind, dtype=np.int32)

    def set_branch_limits(self, emergency: Floats | None) -> None:
        branches, live = self._network.branches, self._grid.branches
        normal = np.where(branches.rate_a > 0, branches.rate_a, np.inf)
        emergency = normal if emergency is None else emergency
        self.rated = np.flatnonzero(np.minimum(normal, emergency)[live] < np.inf).astype(np.int32)
        rows = live[self.rated]
        self.rating = normal[rows] / self.base_mva
        self.emergency_rating = emergency[rows] / self.base_mva
        self.current_limited = branches.current_limited[rows].astype(np.int32)
        self._screen_ratings()
        low, high = np.radians(np.clip(angle_limits(branches), -180, 180))[:, live]
        self.angle_limited = np.flatnonzero(high - low < 2 * np.pi).astype(np.int32)
        self.angle_middle = np.exp(0.5j * (low + high))[self.angle_limited]
        self.angle_reach = 0.5 * (high - low)[self.angle_limited]
        self.cos_angle_reach = np.cos(self.angle_reach)

    def _screen_ratings(self) -> None:
        """At either end, the current is the mutual admittance times the drop, plus a shunt's."""
        ff, ft, tf, tt = self._grid.two_port[self.rated].T
        self.screened_vm = vm = _SCREENED_VM
        current = np.minimum(self.rating, self.emergency_rating) / vm
        drop = (current - vm * np.maximum(np.abs(ff + ft), np.abs(tt + tf))) / np.abs(ft)
        self.safe_drop = np.where(drop > 0, 0.999 * drop**2, -1.0)

    def set_outages(self, wiring: Wiring, rows: Ints, voltage_margin: float) -> None:
        self.outage = wiring.adjustable_index[branch_places(self._network, rows)]
        self.voltage_margin, self.collapse_violation = voltage_margin, COLLAPSE_VIOLATION

    def set_terms(
        self, terms: WeightedTerms, zones: Sequence[Curve], column: Ints, n_columns: int
    ) -> None:
        network = self._network
        # The slack outputs follow the inputs.
        column[self._slacks] = n_columns + np.arange(len(self._slacks))

        def prepared(curves: Iterable[Curve]) -> list[Curve]:
            live = live_curves(network, curves)
            return [each if column[each.row] >= 0 else _constant(network, each) for each in live]

        sums = [[] if isinstance(form, Measure) else prepared(form) for _, form in terms]
        measures = [form if isinstance(form, Measure) else -1 for _, form in terms]
        self.measure = np.array(measures, dtype=np.int32)
        self.weight = np.array([weight for weight, _ in terms], dtype=np.float64)
        self.term_start = np.cumsum([0, *map(len, sums)], dtype=np.int32)
        read = np.where(column < 0, n_columns, column)
        self.curves = CurveTable(network, [curve for each in sums for curve in each], read)
        self.zones = CurveTable(network, prepared(zones), read)


def _constant(network: Network, curve: Curve) -> Curve:
    """The value of a curve at the output in the generator table."""
    value = CurveTable(network, [curve]).total_at(network.generators.pg)
    return Curve(curve.row, Shape.POLYNOMIAL, (value,))
