"""The command line: each command reads its flags, builds a request, and prints."""

COMMANDS = {
    "run": "solve a junction, a stack or a sweep (the default)",
    "conductance": "G at new biases, from a result",
    "export": "a result or a sweep as CSV",
    "plot": "draw a result, a sweep or a table",
    "ldos": "local density of states, magnetisation and triplets",
    "tc": "the critical temperature of a stack",
    "josephson": "the supercurrent between two superconductors, against their phases",
    "converge": "how much each numerical setting moves G",
    "paper": "the paper's figures, and a check of its statements",
    "fit": "fit measured spectra",
    "fit-stack": "fit a stack to a measured table of T_c or I_c",
    "spectrum": "print a measured spectrum as it is read",
    "info": "the MPI library, ranks, BLAS and HDF5 in use, or what a file holds",
}
