"""The one place where the solver and the method for G are chosen, if the user has left them open."""

from sfmpi.model.layout import Layout
from sfmpi.model.settings import Settings
from sfmpi.model.stack import Stack

LONGEST_BOXED = 2000.0
"""The longest Ξ0 that diagonalisation takes. Its matrices and grids grow in proportion."""

_MOST_BOXED_SLABS = 40  # the cost of a box's normal modes grows as the cube of this
# Past any of these, diagonalisation costs several times as much as the contour, as it does if spins mix.
_CHEAP_METALS = 2  # of different kinds, as in a junction with an electrode; a valve then has one solver at all angles
_CHEAP_DEBYE = 10.0  # in Δ0
_CHEAP_THICKNESS = 100.0  # of all finite layers, in 1/k_FS


def obstacle_to_box(stack: Stack, layout: Layout) -> str:
    """Name what keeps the stack from being diagonalised in a box, if anything."""
    found = {
        "several superconductors": len(layout.regions) > 1,
        "magnets that are not in one plane": not layout.is_coplanar,
        "an insulator": any(slab.fermi_energy < 0 for slab in layout.slabs),
        f"more than {_MOST_BOXED_SLABS} layers and sublayers": len(layout.slabs) > _MOST_BOXED_SLABS,
        f"a coherence_length above {LONGEST_BOXED:g}": stack.coherence_length > LONGEST_BOXED,
    }
    return " and ".join(name for name, holds in found.items() if holds)


def solver_for(stack: Stack, layout: Layout, settings: Settings) -> str:
    if settings.solver != "auto":
        return settings.solver
    if obstacle_to_box(stack, layout) or layout.is_film or layout.binds_pairs:
        return "contour"
    material = layout.materials[0]
    is_small = material.debye <= _CHEAP_DEBYE * material.gap and layout.thickness <= _CHEAP_THICKNESS
    metals = {(slab.fermi_energy, abs(slab.exchange)) for slab in layout.slabs if not slab.is_superconductor}
    if settings.method == "pairs" or (is_small and layout.is_collinear and len(metals) <= _CHEAP_METALS):
        return "diagonalise"
    return "contour"


def method_for(stack: Stack, layout: Layout, solver: str) -> str:
    if solver == "contour" or stack.broadening or obstacle_to_box(stack, layout):
        return "transfer"
    return "eigenvectors"
