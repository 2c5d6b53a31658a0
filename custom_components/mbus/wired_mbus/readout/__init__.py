"""A meter's telegrams taken together: its values, its history, its reports. No I/O."""
