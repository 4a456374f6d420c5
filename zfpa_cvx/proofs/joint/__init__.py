"""Proofs that hold for every schedule of a `JointProblem`."""
