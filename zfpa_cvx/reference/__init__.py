"""The CVXPY reference: model, solver chain and polish. Nothing else imports CVXPY."""
