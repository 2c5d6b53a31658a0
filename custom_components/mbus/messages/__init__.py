"""What the integration tells people: errors, repair issues and lists."""
