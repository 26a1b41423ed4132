"""The hindsight engine: both hearts from a minute at a time, looking forward and back."""
