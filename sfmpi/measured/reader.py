"""Read a spectrum from a file as a laboratory saved it."""

import os
from collections.abc import Mapping, Sequence

from sfmpi.errors import InputError
from sfmpi.measured.curves.conductance import conductance_curve
from sfmpi.measured.curves.mirror import symmetrised
from sfmpi.measured.instruments import LAYOUTS
from sfmpi.measured.keywords import checked_options
from sfmpi.measured.notes import collected_notes
from sfmpi.measured.roles.column_choice import choose_columns
from sfmpi.measured.roles.column_names import ELECTRICAL
from sfmpi.measured.roles.measurement import measured_sweeps
from sfmpi.measured.spectrum import Raw, Spectrum, divided_by, select_range
from sfmpi.measured.tables.formats import read_table


def read_spectrum(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    columns: Sequence[int | str] | None = None,
    quantity: str | None = None,
    sweep: int | None = None,
    bias_range: Sequence[float] | None = None,
    background: Spectrum | None = None,
    symmetrise: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    errors: int | str | None = None,
    sheet: int | str | None = None,
    where: Mapping[str, float | str] | str | Sequence[str] | None = None,
    also: Sequence[int | str] | int | str | None = None,
    scale_bias: float | None = None,
    scale_signal: float | None = None,
    series_ohm: float | None = None,
) -> Spectrum:
    """Read conductance against bias from a text table, a workbook or a file of arrays.

    The rows are chosen and scaled, turned into G(V), and freed of the series resistance; rows of equal bias are
    averaged. Then the range, the background and symmetrising apply, in that order.

    Parameters
    ----------
    path : path-like
        A text file, a workbook (.xlsx, .xls or .ods), or arrays (MATLAB, NetCDF, HDF5, NumPy, JSON, and with their
        libraries .ibw and .tdms), of at most 250 MB.
    unit : {"V", "mV", "uV", "nV", "A", "mA", "uA", "nA", "pA"}, optional
        The unit of the bias in the file. By default that of the header, or else mV if that is plausible.
        Under a current bias, dV/dI is integrated to the voltage.
    columns : pair of int or str, optional
        The columns of the bias and of the signal, by name or by number from 1.
    quantity : {"conductance", "resistance", "current", "V/I", "I/V"}, optional
        Whether the signal is dI/dV, dV/dI, a current to differentiate, or a ratio of DC values.
        By default what the header and the numbers say, or else dI/dV.
    sweep : int, optional
        Keep only this one of several stacked sweeps, counted from 1.
    bias_range : pair of float, optional
        The lowest and the highest bias to keep, in mV or as quantities of Pint or Astropy.
    background : Spectrum, optional
        A normal-state spectrum to divide by.
    symmetrise : bool
        Replace G(V) by [G(V) + G(−V)] / 2.
    decimal : {"point", "comma"}, optional
        The decimal mark. The other may then separate thousands.
    encoding : str, optional
        A Python codec. By default UTF-8, UTF-16 or UTF-32 as detected, or else cp1252.
    skip_bad_rows : bool
        Leave out rows without two usable numbers, with a note, instead of refusing the file.
    errors : int or str, optional
        The column of the signal's standard errors, in the signal's unit.
    sheet : int or str, optional
        The sheet of a workbook, by name or by number from 1. By default the only one with data.
        In a file of arrays it is a group, or the number of a set of arrays.
    where : mapping or str, optional
        Keep the rows where columns have these values, as in ``{"B": 0.2}`` or ``"B=0.2"``.
    also : int or str, or a sequence of them, optional
        More columns of the same signal, such as a backward sweep, to average with it.
    scale_bias, scale_signal : float, optional
        Factors for the numbers of the file, to undo a gain or a sign.
    series_ohm : float, optional
        A resistance in series with the contact, to remove from G and from the bias. It may be a quantity.

    Returns
    -------
    Spectrum
        Bias in mV and G in the file's unit, its inverse for dV/dI, or siemens for I(V). Its `notes` say
        what was decided, skipped or merged, and are not printed: show them to whoever uses the result.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous. The message names the keyword that settles it.
    """
    options = checked_options(locals())
    name = os.fspath(path)
    try:
        with collected_notes() as notes:
            table = read_table(name, options, ELECTRICAL, LAYOUTS)
            bias, signal = choose_columns(table, options)
            sweeps, meaning = measured_sweeps(table, bias, signal, options)
            curve, window = conductance_curve(sweeps, meaning, options)
            if options.bias_range:
                curve = select_range(curve, *options.bias_range)
            if background:
                curve = divided_by(curve, background)
            if symmetrise:
                curve = symmetrised(curve)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    raw = Raw(bias.title, signal.title, tuple((each.bias, each.signal) for each in sweeps))
    spread = None if errors is None else curve.errors
    return Spectrum(
        curve.bias,
        curve.signal,
        name,
        tuple(dict.fromkeys(notes)),
        spread,
        raw=raw,
        repeats=curve.signal + curve.deviations,
        window=window,
    )
