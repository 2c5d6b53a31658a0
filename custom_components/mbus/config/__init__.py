"""What is configured: buses, meters and the user's definitions."""
