"""Judge heuristics against certified references: run, summarise, report."""
