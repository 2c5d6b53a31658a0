"""A meter's faults and codes in words."""
