"""How well beats and rates are found."""
