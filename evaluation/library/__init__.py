"""What the C library takes from the host: its version, its checksums and its measured costs."""
