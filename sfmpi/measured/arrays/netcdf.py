"""NetCDF 3. Version 4 is HDF5."""

import io

from sfmpi.errors import InputError
from sfmpi.measured.arrays.tree import with_conditions
from sfmpi.measured.arrays.variable import Budget, described

SIGNATURES = (b"CDF\x01", b"CDF\x02")
WIDE_SIGNATURE = b"CDF\x05"


class _Counted(io.BytesIO):
    """Variables may overlap, so the size of the file does not limit what they hold."""

    def __init__(self, raw: bytes, budget: Budget) -> None:
        super().__init__(raw)
        self.budget = budget

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) != size:
            raise ValueError("it ends within a variable")
        self.budget.reserve(size=len(data))
        return data


def is_netcdf(raw: bytes) -> bool:
    return raw.startswith((*SIGNATURES, WIDE_SIGNATURE))


def read_netcdf(raw: bytes, budget: Budget) -> object:
    from scipy.io import netcdf_file

    if raw.startswith(WIDE_SIGNATURE):
        raise InputError("is NetCDF with 64-bit data (CDF-5), which is not read; convert it with nccopy -k nc4")
    with netcdf_file(_Counted(raw, budget), mmap=False) as file:
        # SciPy has no public list of the attributes. xarray reads this one too.
        tree = dict(file._attributes)
        for name, variable in file.variables.items():
            values = variable.data
            dimensions = variable.dimensions
            if values.dtype == "S1" and dimensions:  # The last axis runs along the letters of each text.
                values = values.copy().view(f"S{values.shape[-1]}")
            attributes = variable._attributes
            tree[name] = with_conditions(described(values, attributes, dimensions), attributes)
    return tree
