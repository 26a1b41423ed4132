"""A record in, its beats out: the run, its result, scores, exports and batches."""
