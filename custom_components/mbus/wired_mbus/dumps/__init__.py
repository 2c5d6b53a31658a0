"""Telegrams that were saved: hex dumps, logs, binary files and diagnostics."""
