"""The stages of a run, each spread over a team of ranks. They join the numerics to MPI and to files."""
