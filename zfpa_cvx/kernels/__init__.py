"""Numba code on packed arrays. Importing any module here loads Numba."""
