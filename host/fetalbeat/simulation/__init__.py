"""A simulated pregnancy, whose beats are known."""
