"""Checking and correcting the fetal beats of a record, in the browser."""
