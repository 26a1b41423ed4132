"""A board at the other end of a link: opening it, talking to it and measuring it."""
