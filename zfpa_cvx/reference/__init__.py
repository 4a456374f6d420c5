"""The CVXPY reference. Read `model.py` first: it is the paper's problem, line by line.

The default method solves `scaled_model.py`, by `solver_chain.py`. Nothing else imports CVXPY.
"""
