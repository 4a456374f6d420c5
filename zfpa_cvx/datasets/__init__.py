"""Ground-truth data sets: generate, store, verify, export."""
