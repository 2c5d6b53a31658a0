"""What the sensor platform is made of: descriptions, and states in words."""
