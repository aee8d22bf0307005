"""Scattering from a box's eigenvectors, by matching them to plane waves at its ends.

All even eigenvectors near ε are combined, as in Wigner and Eisenbud's R-matrix. A smooth filter ends the
sum. What it removes is short-ranged, so it is the same as in a uniform box and is put back in closed form.

A port is u or v at one end, in one sector. The ports of a wall are left out.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from sfmpi.arrays import Array
from sfmpi.model.layout import SPINS
from sfmpi.model.problem import Problem
from sfmpi.numerics.special import erfc
from sfmpi.theories.clean.transport.eigenvector_sets import MARGIN, window

_REMAINDER_NODES = 24  # the filter is at least a fifth of the reach wide, so these resolve it
_OFF_AXIS = 0.04  # the remainder is sampled this far off the real axis, where no poles have to cancel
_POLE = 1e-10  # an energy that comes closer than this to an eigenvalue, relative to the reach, is moved
# Of the gap. In a channel that is closed in S, its two waves coincide at the gap edge, where nothing else is singular.
# Exactly there, half of the digits would be lost.
_OFF_THE_EDGE = 1e-10
_NODES = chebyshev.chebpts1(_REMAINDER_NODES) + 1j * _OFF_AXIS
_ANALYSIS = np.linalg.inv(chebyshev.chebvander(_NODES, _REMAINDER_NODES - 1))


def _filter(reach: float, width: float, energies: Array) -> Array:
    return erfc((np.abs(energies) - reach) / width - MARGIN) / 2


@lru_cache(maxsize=8192)  # the sectors share them, and each round of refinement asks again
def _box_remainder(reach: float, width: float, mu: float, gap: float, length: float) -> Array:
    """Return what the filter removes from a uniform box's Green's function at its end, as a series (order, 2, 2).

    With Ω² = ε² - Δ², that function is (ε + Δτ_x) Σ w_n/(Ω² - ξ_n²) + τ_z Σ w_n ξ_n/(Ω² - ξ_n²), where w_n is a mode's
    square at the end. The whole sums follow from Σ w_n/(q² - k_n²) = cot(qL)/q at q² = μ ± Ω.
    """
    energy = reach * _NODES
    omega = np.sqrt(energy**2 - gap**2)
    q = np.sqrt([mu + omega, mu - omega])
    above, below = -1 / (q * np.tan(q * length))
    edge = window(reach, width).core
    first, last = np.sqrt(np.maximum([mu - edge, mu + edge], 0)) * length / np.pi
    index = np.arange(int(first), int(last) + 1)
    xi = (index * np.pi / length) ** 2 - mu
    squares = np.where(index == 0, 1, 2) / length
    terms = squares * _filter(reach, width, np.hypot(xi, gap)) / (omega[:, None] ** 2 - xi**2)
    even = (below - above) / (2 * omega) - terms.sum(axis=1)
    odd = -(above + below) / 2 - terms @ xi
    return (np.array([[energy * even + odd, gap * even], [gap * even, energy * even - odd]]) @ _ANALYSIS.T).real.T


@lru_cache(maxsize=2)  # all channels of a round share their energies
def _polynomials(energies: bytes) -> Array:
    return chebyshev.chebvander(np.frombuffer(energies), _REMAINDER_NODES - 1)


@dataclass(frozen=True)
class EigenvectorSet:
    """The even eigenstates of one channel, in units of E_FS.

    ``ends`` is (state, sector, end, u or v), and ``stretches`` is the width of each end's slab, as (end, spin).
    The set serves energies with |ε| ≤ ``reach``, through a filter of the given ``width``.
    A semi-infinite S has Δ = ``end_gap`` where the box ends.
    """

    problem: Problem
    transverse: float
    reach: float
    width: float
    stretches: Array
    energies: Array
    ends: Array
    end_gap: float

    def probabilities(self, energies: Array) -> Array:
        """Return A and B, and with a second lead T_e and T_h, as (outcome, spin, energy).

        With one sector, a spin-down electron at ε is the mirror image of its hole at -ε.
        """
        if self.problem.layout.is_collinear:
            direct, mirrored = np.split(self._leaving(np.append(energies, -energies)), 2, axis=-1)
            flux = np.stack([direct[:, :, 0], mirrored[:, ::-1, 1]], axis=2)
        else:
            flux = self._leaving(energies)
        normal, andreev = flux[0]
        if self.problem.layout.transmits:
            return np.array([andreev, normal, *flux[1]])
        return np.array([andreev, normal])

    def _leaving(self, energies: Array) -> Array:
        """Return the flux that leaves, per unit that arrives from the lead, as (end, u or v, arrival, energy).

        An electron arrives in each sector. If there is only one, its hole is the second arrival.
        """
        slabs = [slab for slab in (self.problem.layout.lead, self.problem.layout.slabs[-1]) if slab.is_infinite]
        sectors = SPINS[: self.ends.shape[1]]
        sector, end, is_hole = np.indices((len(sectors), len(slabs), 2)).reshape(3, -1)  # of each port
        charge = np.where(is_hole, -1, 1)
        partner = np.arange(len(charge)) + charge  # the port of the other charge
        arrivals = np.flatnonzero((end == 0) & ((is_hole == 0) | self.problem.layout.is_collinear))
        spin = sector ^ is_hole  # its place in SPINS
        mu = np.array([[slab.depth(each) for each in SPINS] for slab in slabs])[end, spin] - self.transverse
        is_paired = np.array([slab.is_superconductor for slab in slabs])
        green = self._green(energies, len(slabs), mu, self.stretches[end, spin], is_paired[end])
        response = green * -charge  # value = response · outward slope

        # The waves that leave the box or decay away from it go as exp(rate × distance). Each is on one port, except in
        # a semi-infinite S, where an amount `mixing` of it is on the other charge.
        gap = self.problem.gap
        retarded = energies[:, None] + 1e-16j
        if self.transverse > 1:
            retarded += _OFF_THE_EDGE * gap
        omega = np.where(is_paired, np.sqrt(retarded - gap) * np.sqrt(retarded + gap), energies[:, None])
        mixing = np.where(is_paired, gap / (retarded + omega), 0)[:, None, end]
        k = np.sqrt(mu + charge * omega[:, end])
        rates = (1j * charge * k.real - np.abs(k.imag))[:, None]

        # With the arriving wave e, and the leaving ones as the columns of W: e + W a = response (W rates a - rate e).
        one = np.eye(len(charge))
        matrix = one - response * rates + (one[:, partner] - response[..., partner] * rates) * mixing
        amplitudes = np.linalg.solve(matrix, -response[..., arrivals] * rates[..., arrivals] - one[:, arrivals])
        flux = k.real[..., None] * np.abs(amplitudes) ** 2
        incoming = k.real[:, None, arrivals]
        reflected = one[:, arrivals] + np.zeros_like(flux)  # as in a closed channel
        flux = np.divide(flux, incoming, out=reflected, where=incoming > 0)
        return np.moveaxis(flux.reshape(len(energies), len(sectors), -1, 2, 2).sum(axis=1), 0, -1)

    def _green(self, energies: Array, ends: int, mu: Array, lengths: Array, is_paired: Array) -> Array:
        """Return G = Σ_n ψ_n ψ_nᵀ filter(ε_n)/(ε - ε_n) + remainder between the ports, as (energy, port, port)."""
        size = len(mu)
        series = np.zeros((_REMAINDER_NODES, size, size))
        for port in range(size):
            gap = self.end_gap if is_paired[port] else 0
            row = port % 2  # u or v
            remainder = _box_remainder(self.reach, self.width, mu[port], gap, lengths[port])
            series[:, port, port - row : port - row + 2] = remainder[:, row]
        values = self.ends[:, :, :ends].reshape(-1, size)
        residues = (values[:, :, None] * values[:, None]).reshape(-1, size**2)
        distance = energies[:, None] - self.energies
        distance[np.abs(distance) < _POLE * self.reach] = _POLE * self.reach
        poles = (_filter(self.reach, self.width, self.energies) / distance) @ residues
        smooth = _polynomials((energies / self.reach).tobytes()) @ series.reshape(-1, size**2)
        return (poles + smooth).reshape(-1, size, size)
