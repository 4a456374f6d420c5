"""Ground truth on disk: generate, store, read, verify and export it.

One of the `sources` is cut into `jobs`, and `shards` solves each into `instances.SolvedInstances`.
`generation` does so on workers and writes the results, as `storage` lays them out in Parquet, with
a `manifest`. `dataset` reads them back, `arrays` and `export` make them dense, and `verification`
rechecks what they claim.
"""
