"""From a laboratory's table of T_c or I_c to a ``Measurement``, in units that the model knows."""
