"""G by matching each channel's eigenvectors to plane waves, checked by the transfer method."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import option
from sfmpi.model.layout import SPINS
from sfmpi.numerics.quadrature import Panels, Remembered, batches, nearest, unseen
from sfmpi.parallel.team import Table
from sfmpi.results import Channels
from sfmpi.theories.clean.conductance.channel_grid import ChannelGrid
from sfmpi.theories.clean.conductance.cross_check import PROMISED, importance, sampled
from sfmpi.theories.clean.conductance.grid_averages import GridAverages
from sfmpi.theories.clean.conductance.method import Method, Transport
from sfmpi.theories.clean.diagonalise.box import EVEN
from sfmpi.theories.clean.diagonalise.eigenproblem import Band
from sfmpi.theories.clean.transport import angles, eigenvector_sets
from sfmpi.theories.clean.transport.matching import EigenvectorSet
from sfmpi.theories.clean.transport.scatterer import conductances

_ENERGIES_AT_ONCE = 2048  # to bound the memory of a fit
_HEALED = 1e-3  # of the bulk gap; a slow channel's box may end where Δ is this close to it, a tenth of Δ's accuracy
_IDLE_SHARE = 0.5  # of a round, that may be filled with channels which are not yet needed
_KEPT_BANDS = 24  # for later rounds of refinement; it trades memory for time, and enters no result
_SET_COLUMNS = ("k_perp", "filter_width", "stretches", "state_count", "eigenstates")


class InBoxes(Method):
    """A method that diagonalises each channel in a box."""

    whole_ring = False

    @cached_property
    def boxes(self) -> eigenvector_sets.Boxes:
        problem = self.problem
        gap = problem.gap / problem.unit
        healed = self.z[np.abs(self.delta - gap) > _HEALED * gap].max(initial=0) / self.z[-1]
        return eigenvector_sets.Boxes(problem, self.rules.reach * problem.unit, healed, self.whole_ring)

    @cached_property
    def _bands(self) -> Callable[[int, int], tuple[Band, Array]]:
        return lru_cache(_KEPT_BANDS)(partial(self.boxes.paired, self.z, self.delta * self.problem.unit))

    def band(self, transverse: Array, parity: int) -> tuple[Band, Array]:
        return self._bands(int(self.boxes.bins(transverse)), parity)


class ByEigenvectors(InBoxes):
    _solved = np.zeros(0)  # the channels that have been diagonalised
    _spare_states = np.zeros(0)  # on rank 0, the states of those among them that have not been asked for

    def resume(self, stored: Channels) -> Table | None:
        if self.rules.reach > stored.reach or not self.team.tell("eigenstates" in stored.table):
            return None
        self.rules.angle = Panels(stored.angle_panels)
        self.rules.energy = Panels(stored.energy_panels)
        return {name: rows for name, rows in stored.table.items() if name in _SET_COLUMNS}

    def prepared(self, k_perp: Array) -> Table:
        """Share the diagonalisations by their cost, and gather the sets on rank 0, which also holds stored ones.

        A set's states are rows (ε, values at the ends), padded with zeros.
        """
        boxes = self.boxes
        states = self._diagonalised(k_perp)
        counts = np.bincount(nearest(states[:, 0], k_perp), minlength=len(k_perp))
        padded = np.zeros((len(k_perp), counts.max(), states.shape[1] - 1))
        padded[np.arange(counts.max()) < counts[:, None]] = states[:, 1:]
        return {
            "k_perp": k_perp,
            "filter_width": np.full(len(k_perp), boxes.filter_width / self.problem.unit),
            "stretches": boxes.widths[boxes.bins(k_perp**2)][:, [0, -1]],
            "state_count": counts,
            "eigenstates": padded,
        }

    def _diagonalised(self, k_perp: Array) -> Array:
        """Return the states of these channels on rank 0. Those that were found ahead of time are not found again."""
        rows = self._spare_states
        if len(missing := unseen(k_perp, self._solved)):
            with self.team.together("eigenvector sets"):
                batch = self._with_finer(missing)
                costs = self.boxes.costs(batch**2)
            found = self.team.gather_over("eigenvector sets", batch, self._states, costs)
            rows = np.concatenate([rows.reshape(-1, found.shape[1]), found])
            self._solved = np.union1d(self._solved, batch)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        is_wanted = np.isin(rows[:, 0], self._solved[nearest(k_perp, self._solved)])
        self._spare_states = rows[~is_wanted]
        return rows[is_wanted]

    def _with_finer(self, k_perp: Array) -> Array:
        """Add the channels that later rounds of refinement may need, as far as ranks would be idle without them.

        A round lasts as long as its dearest channel. Whichever are added, the same ones enter the result.
        """
        if self.team.size == 1:
            return k_perp
        panels = Panels(self.rules.angle.table)
        known = np.union1d(self._solved, unseen(angles.channels(panels), k_perp))
        room = self.team.size * self.boxes.costs(k_perp**2).max() * _IDLE_SHARE
        while True:
            panels.halve(np.isin(panels.points, k_perp).any(axis=1))
            more = unseen(angles.channels(panels), known)
            if len(more) == len(k_perp) or self.boxes.costs(more**2).sum() > room:
                return k_perp
            k_perp = more

    def _states(self, k_perp: Array) -> Array:
        """Return a row (k⊥, ε, values at the ends) for each state of these channels."""
        rows = []
        for k in k_perp:
            energies, ends = eigenvector_sets.diagonalise(*self.band(k * k, EVEN), k * k, self.boxes.window)
            rows.append(np.column_stack([np.full(len(ends), k), energies / self.problem.unit, ends]))
        return np.concatenate(rows)

    def probabilities(self, table: Table, energies: Array) -> Array:
        """Fit each set to plane waves, at each energy."""
        problem = self.problem
        unit = problem.unit
        result = np.empty((len(table["k_perp"]), self.scatterer.outcomes, len(SPINS), len(energies)))
        for batch in batches(len(energies), _ENERGIES_AT_ONCE):
            for row, stretches in enumerate(table["stretches"]):
                states = table["eigenstates"][row, : int(table["state_count"][row])]
                end = min(np.searchsorted(self.z, stretches[1, 0]), len(self.z) - 1)
                found = EigenvectorSet(
                    problem,
                    transverse=table["k_perp"][row] ** 2,
                    reach=self.rules.reach * unit,
                    width=table["filter_width"][row] * unit,
                    stretches=stretches,
                    energies=states[:, 0] * unit,
                    ends=states[:, 1:].reshape(len(states), states.shape[1] // 4, 2, 2),
                    end_gap=self.delta[end] * unit,
                )
                result[row, ..., batch] = found.probabilities(energies[batch] * unit)
        return result

    def transport(self, bias: Array, stored: Table | None) -> Transport:
        rules = self.rules
        grid = ChannelGrid(self, stored)
        averages, error = GridAverages(grid, rules, bias).settled()
        found = sampled(grid, rules, self.scatterer.probabilities)
        difference = found.in_average
        if found.in_channel > PROMISED:  # A sharp resonance may do that to one channel alone, so all are compared.
            differences = Remembered(partial(grid.in_batches, partial(self._off_transfer, grid)))
            curves = rules.conductance(differences, bias).sum(axis=2)
            if not rules.temperature:
                curves *= importance(self.problem, bias)
            difference = self.team.tell(np.abs(curves).max())
        warnings = []
        if not difference <= PROMISED:  # also for NaN
            warnings.append(
                f"methods eigenvectors and transfer differ in G by {difference:.2g}, more than {PROMISED}; "
                f"use {option('method', 'transfer')}"
            )
        return Transport(rules.curves(averages, bias), error, grid.channels(rules), float(difference), warnings)

    def _off_transfer(self, grid: ChannelGrid, energies: Array) -> Array:
        """Return the averages of the difference from the transfer method."""
        k_perp = grid.own["k_perp"]
        with self.team.together("cross-check"):
            g = conductances(grid.probabilities(energies)) - conductances(
                self.scatterer.probabilities(k_perp, energies)
            )
            averaged = angles.averaged(grid.weights(self.rules)[nearest(k_perp, grid.k_perp)], g)
        return self.team.sum(averaged)
