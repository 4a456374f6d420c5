"""Fading, user selection and zero forcing. Channels are complex arrays (..., N, K, M)."""

from .fading import rayleigh
from .zero_forcing import select_users, zero_forcing_costs, zero_forcing_precoders

__all__ = ["rayleigh", "select_users", "zero_forcing_costs", "zero_forcing_precoders"]
