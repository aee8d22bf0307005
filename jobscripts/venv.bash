# shellcheck shell=bash
# Sourced by local.sh, site-venv.sh and tests/run.sh: finds a Python and makes a venv.

checkout=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

# Print the first Python that is new enough. If PYTHON is set, only that one is tried.
find_python() {
    local name names=(python3 python python3.14 python3.13 python3.12 python3.11)
    [[ -z ${PYTHON:-} ]] || names=("$PYTHON")
    for name in "${names[@]}"; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            printf '%s\n' "$name"
            return
        fi
    done
    die "sfmpi needs Python 3.11 or newer, and ${names[0]} is $("${names[0]}" -V 2>&1 | grep '^Python' || echo missing)." \
        "Install or load a newer one, or name it with PYTHON=/path/to/python3"
}

has_pip() { "$1/bin/python" -m pip --version >/dev/null 2>&1; }

# Leave a venv with a working pip in the folder $1. One that works is kept as it is.
make_venv() {
    local venv=$1 python
    has_pip "$venv" && return
    python=$(find_python) || exit
    "$python" -m venv "$venv" >/dev/null 2>&1 && has_pip "$venv" && return
    # Start again, but never empty a folder that is not a venv.
    [[ -f $venv/pyvenv.cfg ]] || die "$python cannot make a venv in $venv"
    "$python" -m venv --clear "$venv" >/dev/null 2>&1 && has_pip "$venv" && return
    # Debian and Ubuntu ship ensurepip apart from Python, but an outer pip can stand in for it.
    "$python" -m pip --python "$venv/bin/python" install --quiet pip && has_pip "$venv" && return
    die "$python has neither ensurepip nor a recent pip. Install python3-venv, or name another Python with PYTHON="
}

local_venv_works() {
    [[ -x $1/bin/mpirun ]] && "$1/bin/python" -P -c 'import h5py, mpi4py.MPI, pytest_mpi, scipy.linalg, sfmpi'
}

# Make, update or repair .venv, with pip's MPICH, and put it first on PATH.
use_local_venv() {
    local venv=$checkout/.venv wanted
    local stamp=$venv/sfmpi-installed
    local install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check -e "${checkout}[mpich,test]")
    wanted="$checkout $(cksum <"$checkout/setup.cfg")"
    if [[ $(cat "$stamp" 2>/dev/null) != "$wanted" ]] || ! local_venv_works "$venv" 2>/dev/null; then
        rm -f "$stamp"
        make_venv "$venv"
        echo "Installing sfmpi and MPICH into $venv" >&2
        "${install[@]}" >&2 || die "pip failed. Run this again once the cause is gone, or delete $venv first"
        # After an interrupted install, pip can believe in a package whose files are not all there.
        local_venv_works "$venv" 2>/dev/null || "${install[@]}" --ignore-installed >&2
        local_venv_works "$venv" || die "$venv cannot be repaired: delete it and run this again"
        printf '%s\n' "$wanted" >"$stamp"
    fi
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
}
