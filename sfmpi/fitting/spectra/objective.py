"""The spectra and one model as a least-squares problem."""

from collections.abc import Sequence

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.averaging import Part
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.instrument import recorded
from sfmpi.fitting.spectra.judging.adequacy import JudgedNoise, misfit_of
from sfmpi.fitting.spectra.models.interface import ContactModel, Values
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import Request
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import LIMIT_95
from sfmpi.inference.objective import Objective
from sfmpi.inference.scatter import TINY

_STEP = 1e-7  # of a finite difference in the cube: about the square root of the rounding error of a curve


class Curve:
    """The model of the contact with some number, whose data are the ``part`` of all residuals."""

    def __init__(self, objective: "SpectraObjective", number: int, part: slice) -> None:
        self.contact = objective.contacts[number]
        self.part = part
        # Its own temperature comes later, and so overrides the shared one.
        self.parameters = {p.name: p for p in objective.parameters if p.spectrum in (None, number)}
        self.model = objective.model(objective.request, self.parameters["temperature"].value)
        self.indices = {name: objective.unknowns.index(p) for name, p in self.parameters.items() if p.free}
        self._given = {name: p.value for name, p in self.parameters.items()}

    def values(self, point: Array) -> dict[str, float]:
        return self._given | {name: self.parameters[name].at(point[index]) for name, index in self.indices.items()}

    def _columns(self, point: Array, rows: int) -> Values:
        """Return each parameter's value as a column of so many rows."""
        values = self.values(point)
        table = np.empty((len(values), rows, 1))
        table.T[:] = list(values.values())
        return dict(zip(values, table, strict=True))

    def _shapes(self, terms: Sequence[Part], values: Values) -> Array:
        """Return G as (row, bias) before the normalisation."""
        bias = self.contact.bias_mv
        if not self.contact.mirrored:
            return recorded(terms, values, bias, self.contact.widest_mv)
        both = recorded(terms, values, np.append(bias, -bias), self.contact.widest_mv)
        return both.reshape(-1, 2, len(bias)).mean(axis=1)

    def correction(self, point: Array) -> tuple[Array, list[str]]:
        """Return the exact curve less the quick one, and the model's doubts."""
        values = self._columns(point, 1)
        exact = self.model.exact(values)
        [difference] = self._shapes(exact, values) - self._shapes(self.model.terms(values), values)
        return difference, [doubt for term in exact for doubt in term.doubts]

    def linearise(self, fit: Minimum, jacobian: Array, moving: list[int], solved: set[int]) -> None:
        """Fill in this contact's part of a fit and of its Jacobian."""
        steps = np.where(fit.point < 0.5, _STEP, -_STEP)  # into the cube
        moved = {name: index for name, index in self.indices.items() if index in moving}
        values = self._columns(fit.point, 1 + len(moved))  # the point itself, and then a row for each step
        for row, (name, index) in enumerate(moved.items(), 1):
            values[name][row, 0] = self.parameters[name].at(fit.point[index] + steps[index])
        errors = self.contact.errors
        shapes = (self._shapes(self.model.terms(values), values) + fit.correction[self.part]) / errors
        data = self.contact.data / errors
        factors = values["normalisation"]
        linear = self.indices.get("normalisation")
        if linear in solved:
            p = self.parameters["normalisation"]
            factors = (shapes @ data / (np.vecdot(shapes, shapes) + TINY)).clip(p.low, p.high)[:, None]
            fit.point[linear] = p.coordinate(factors.item(0))
        rows = data - factors * shapes
        fit.residuals[self.part] = rows[0]
        along = list(moved.values())
        jacobian[along, self.part] = (rows[1:] - rows[0]) / steps[along, None]


class SpectraObjective(Objective):
    """One kind of ``model`` for all contacts. Their normalisations need no search, as G is linear in them.

    The ``first`` of the ``curves`` also serves to look up what all share.
    """

    unknowns: list[Parameter]

    def __init__(
        self, model: type[ContactModel], contacts: Sequence[Contact], parameters: list[Parameter], request: Request
    ) -> None:
        self.model = model
        self.contacts = contacts
        self.parameters = parameters
        self.request = request
        self.unknowns = [p for p in parameters if p.free]
        self.linear = {index for index, p in enumerate(self.unknowns) if p.name == "normalisation"}
        self.curves: list[Curve] = []
        self.size = 0
        for number, contact in enumerate(contacts):
            end = self.size + len(contact.data)
            self.curves.append(Curve(self, number, slice(self.size, end)))
            self.size = end
        self.first = self.curves[0]

    def linearised(self, point: Array, correction: Array, moving: list[int], solved: set[int]) -> tuple[Minimum, Array]:
        fit = Minimum(point.copy(), np.empty(self.size), correction)
        jacobian = np.zeros((len(point), self.size))
        for curve in self.curves:
            curve.linearise(fit, jacobian, moving, solved)
        return fit, jacobian[moving]

    def noise(self, best: Minimum) -> JudgedNoise:
        _, slopes = self.linearised(best.point, best.correction, list(range(len(best.point))), set())
        jacobian = np.nan_to_num(slopes)
        # A misfit may lie just along a parameter that a bound holds back, so only the others count as fitted.
        loose = jacobian[(best.point > 0) & (best.point < 1)]
        misfits = [
            misfit_of(one.contact, best.residuals[one.part], loose[:, one.part], one.model.tolerated_misfit)
            for one in self.curves
        ]

        def reach(change: Array) -> float:
            total = 0.0
            for curve, misfit in zip(self.curves, misfits, strict=True):
                own = change[curve.part]
                # The model's numerical error does not average away: all of it may lie along one parameter.
                numerical = LIMIT_95 * curve.contact.chi_squared_of(curve.model.error) * (own @ own)
                total += curve.contact.data_noise.scatter.reach(own) + misfit.reach(own) + numerical
            return total

        return JudgedNoise(best, jacobian, reach, tuple(misfits))
