"""Fitting a stack to measured tables of T_c or I_c. ``fit.fit_tables`` is the way in, and takes a ``Request``."""
