"""What the pipeline is given: its settings, and the chosen leads as counts at its rate."""
