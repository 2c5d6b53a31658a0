"""The application layer (EN 13757-3): bytes to records, and back. No I/O."""
