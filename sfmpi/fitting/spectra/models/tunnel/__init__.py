"""Tunnel junctions: G follows from the densities of states of the two electrodes alone."""
