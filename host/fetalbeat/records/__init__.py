"""The one record type, with its leads, units and limits."""
