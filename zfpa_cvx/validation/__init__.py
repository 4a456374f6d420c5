"""Judge heuristics and schedulers against certified references, by one path.

1. `validate` picks the `Question`, of those in `questions`: which powers, or which schedule?
2. `answers.candidates` says who is judged, and gives each a runner.
3. For each shard of the source, `answers.runners` fill in each candidate's `ShardAnswers`.
4. Those go through the `grader` and become `rows`, which the `result_store` keeps with
   each user's rate, on disk in a `spool`.
5. `statistics` sums the rows up, and `results` writes them through `output`.
"""
