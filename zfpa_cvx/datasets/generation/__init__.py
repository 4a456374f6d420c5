"""Make a data set: cut a source into jobs, solve them and write the shards."""
