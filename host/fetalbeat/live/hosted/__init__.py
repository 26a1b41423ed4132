"""Runs the pipeline on the host, for a board that sends only samples."""
