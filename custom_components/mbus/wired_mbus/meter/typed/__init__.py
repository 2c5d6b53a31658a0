"""Readings as people type them from a display or a bill, or paste them from a sheet."""
