"""A record in, a result out."""
