"""Scenes, fitting and benchmarks. Each `make` target that measures something runs a module here."""
