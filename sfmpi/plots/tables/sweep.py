"""The figure of a table: a sweep's G or Δ(Z), critical temperatures, or supercurrents."""

from collections.abc import Mapping, Sequence
from typing import Any

from sfmpi.errors import InputError
from sfmpi.plots.kit import curves
from sfmpi.plots.kit.sheet import Sheet
from sfmpi.plots.kit.table import Table
from sfmpi.plots.stacks import profiles, sketch
from sfmpi.plots.tables import conductance, critical_temperature, supercurrent, temperature_sweep, torques
from sfmpi.results import Result
from sfmpi.storage.tables import tidy


def sweep_figure(
    given: Mapping[str, Any], average: str | None, normalised: bool, results: Sequence[Result] = ()
) -> Sheet:
    """Draw the table of a sweep, of ``tc`` or of ``josephson``. A sweep's results add Δ(Z) and Δ(T)."""
    table = Table.of(given)
    if normalised and "bias" not in table:
        raise conductance.nothing_to_normalise()
    if table.is_diffusive:
        conductance.check_no_average(average)
    sheet = Sheet()
    if "critical_temperature" in table:
        critical_temperature.draw(sheet, table)
    elif "critical_current" in table:
        supercurrent.draw(sheet, table)
    elif "delta" in table and "z" in table:
        _pair_potential(sheet, table, results)
    else:
        _conductance(sheet, table, average, normalised)
        if results and ("temperature" in table.swept or any(result.problem.iterates for result in results)):
            _pair_potential(sheet, Table.of(tidy(results, "pair-potential")), results)
    if "free_energy" in table and table.swept and table.can_map(table.swept[0]):
        curves.family(sheet, "free energy", table.firsts(table.swept), table.swept[0], "free_energy")
    if len({tuple(layer.superconductor for layer in result.stack.layers) for result in results}) == 1:
        sketch.add(sheet, *(result.stack for result in results))
    return sheet.arranged()


def _conductance(sheet: Sheet, table: Table, average: str | None, normalised: bool) -> None:
    average = average or conductance.default_average(is_stack=bool(table.layers) and "hemisphere" in table)
    needed = ("conductance", "normal_state") if table.is_diffusive else (average,)
    for key in ("bias", *needed):
        if key not in table:
            raise InputError(f"this table has no column {key}, so it is not a sweep's")
    if table.is_diffusive:
        conductance.draw_diffusive(sheet, table, normalised)
    else:
        conductance.draw(sheet, table, average, normalised)
        torques.draw(sheet, table, average)


def _pair_potential(sheet: Sheet, table: Table, results: Sequence[Result]) -> None:
    if "temperature" in table.swept:
        temperature_sweep.draw(sheet, table)
    profiles.pair_potentials(sheet, "pair potential", table, [result.stack for result in results])
