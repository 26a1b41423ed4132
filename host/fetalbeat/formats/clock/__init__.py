"""When each row of a capture was sampled, from its counter, its time stamps and its stated rate.

Every row has a place on an even clock. A counter gives that place exactly, but for whole laps,
damage and restarts. A time stamp gives it for certain, but late by rounding or by a burst. So the
counter proposes the losses, and the stamps overrule it where it is off by more than they scatter.
"""
