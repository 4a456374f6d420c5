"""The source paper's tables, figures and claims, recomputed."""
