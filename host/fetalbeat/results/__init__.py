"""All that starts from finished findings: views, exports, scores, batches and cohort tables."""
