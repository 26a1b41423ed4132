"""Beats and leads in, the fetal ECG out: its waveform, its mean beat and its exact intervals."""
