"""All that starts from a finished result: views, exports, scores, batches and cohort tables."""
