"""Who is served: zero-forcing costs, the search for the best group, and local searches."""
