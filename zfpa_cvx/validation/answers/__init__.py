"""Get the answers of whoever is judged: a built-in, a function or a stored array."""
