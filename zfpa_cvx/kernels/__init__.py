"""Numba code on plain arrays. `compiling` says how it is compiled, and `jit_policy` when."""
