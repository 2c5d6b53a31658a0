"""Dialogues with meters: reading, searching and writing."""
