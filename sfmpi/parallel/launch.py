"""Starting and ending under a launcher. Nothing here imports NumPy, whose BLAS reads its settings on load."""

import os
import sys
import time
import warnings
from typing import Any

from sfmpi.errors import InputError

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")
_REUSED_BYTES = 30_000_000  # just under the most that glibc will keep on its heap
_PATIENCE = 30.0  # seconds to wait for the other ranks to arrive at the same error


def threads_chosen() -> bool:
    """Whether the user has set the number of BLAS threads."""
    return any(os.environ.get(name) for name in _THREAD_VARIABLES)


def prepare_environment() -> None:
    """Use one BLAS thread unless told otherwise, and let waiting ranks yield if they share cores."""
    if not threads_chosen():
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    local = os.environ.get("MPI_LOCALNRANKS", "")
    if local.isdigit() and int(local) > (os.cpu_count() or 1):
        os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")


def reuse_memory() -> None:
    """Halve the page faults of NumPy's temporaries: glibc reuses blocks up to the largest that it has seen freed."""
    bytes(_REUSED_BYTES)


def launched_size() -> tuple[str, int]:
    """Return the variable in which the launcher says how many processes it started, and that number."""
    for name in _SIZE_VARIABLES:
        if os.environ.get(name, "").isdigit():
            return name, int(os.environ[name])
    return "", 1


def launched_first() -> bool:
    """Whether this is the launcher's first process. It alone speaks while there is no communicator."""
    return next((os.environ[name] for name in _RANK_VARIABLES if name in os.environ), "0") == "0"


def _cannot_start(vendor: str, variable: str) -> bool:
    """Spot the wrong launches at which the library would abort before the ranks could be counted."""
    if vendor == "MPICH":
        return variable == "OMPI_COMM_WORLD_SIZE"
    is_wired = any(name.startswith(("PMI_", "PMIX_")) and name.endswith("_RANK") for name in os.environ)
    return vendor == "Open MPI" and variable == "SLURM_STEP_NUM_TASKS" and not is_wired


def world() -> Any:
    """Start MPI and return its world, or None if there is no MPI library and no launcher that would need one."""
    variable, expected = launched_size()
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if expected == 1:
            return None
        raise InputError(
            f"started as {expected} processes, but mpi4py finds no MPI library ({str(error).splitlines()[0]}): "
            "load your site's MPI module, or `pip install mpich`"
        ) from None
    refused = expected > 1 and _cannot_start(MPI.get_vendor()[0], variable)
    if not refused and not MPI.Is_initialized():
        with warnings.catch_warnings(action="ignore"):  # mpi4py's own hint of what is explained below
            MPI.Init_thread(MPI.THREAD_FUNNELED)
    if refused or MPI.COMM_WORLD.Get_size() == 1 < expected:
        raise InputError(
            f"the launcher started {expected} processes ({variable}), but MPI cannot join them, and as separate jobs "
            f"they would all write the same file. mpi4py uses {library()}: start with that library's own "
            "mpirun, or with `srun --mpi=pmix` for Open MPI or `srun --mpi=pmi2` for MPICH"
        )
    return MPI.COMM_WORLD


def library() -> str:
    """Name the MPI library that is loaded."""
    from mpi4py import MPI

    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def abort(comm: Any, status: int) -> None:
    """End every rank now, since the others would wait for this one for ever."""
    if comm is not None and comm.Get_size() > 1:
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # lets the launcher pass the message on before it is killed too
        comm.Abort(status)


def all_arrive(comm: Any) -> bool:
    """Wait a while for every rank to get here, and say whether they did."""
    if comm is None:
        return True
    request, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
