"""Tests of the newest Home Assistant in a real browser: script/test-browser."""
