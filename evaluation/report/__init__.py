"""How well the report describes a trace."""
