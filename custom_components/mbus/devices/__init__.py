"""How a meter appears as a device with sensors."""
