"""A board's live run: its session, its recorder, its outlets and the front end's check."""
