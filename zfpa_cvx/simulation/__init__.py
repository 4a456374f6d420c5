"""Fairness over time: schedulers run slot after slot, against a bound on them all."""
