"""Search for a small problem on which a heuristic does badly.

`search.py` has the plan: try many problems, climb from the worst, and shrink what that finds.
"""
