"""The two passes along a chain, compiled by numba. Only ``rows`` may be imported: the rest loads numba, which is slow.

Points (ε⊥, ε) are taken in blocks of LANES, and every inner loop runs over them, so that it is vectorised. For that,
real and imaginary parts lie in rows of one flat array, and no loop calls a library function or has a branch.
"""
