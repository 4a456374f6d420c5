"""The CVXPY reference. Read `model.py` first. Nothing outside this folder imports CVXPY."""
