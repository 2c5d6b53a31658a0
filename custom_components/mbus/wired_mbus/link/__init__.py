"""The link layer (EN 13757-2): frames on a byte stream, and their timing."""
