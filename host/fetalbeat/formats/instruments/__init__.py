"""The binary files and cards of monitors and laboratory recorders."""
