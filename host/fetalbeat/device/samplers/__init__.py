"""Other makers' boards, which send only samples: BrainFlow's, and sketches that print lines."""
