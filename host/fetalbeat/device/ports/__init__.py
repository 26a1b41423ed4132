"""Ways to reach a board: a USB serial port, QEMU, or the virtual board."""
