"""The serial protocol: its codes, frames and messages, and a link that survives damage."""
