"""Make a data set: run a source's jobs on workers, and write the shards to a folder."""
