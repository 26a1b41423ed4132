"""The public recordings, and their download."""
