"""What a coordinator works with: the wire, the timing and the disk."""
