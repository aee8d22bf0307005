"""From a file of named arrays to a table. `formats.read_arrays` is the way in.

A format gives a tree, which `tree` flattens to variables. `matrices` splits those that are tables themselves,
`grids` finds the variables that belong together, and `table` writes them out in rows.
"""
