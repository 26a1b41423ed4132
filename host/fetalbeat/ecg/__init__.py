"""Floating-point ECG processing: conditioning, maternal cancellation, prewhitening, measures."""
