"""Tests through real ESPHome firmware. Run them with script/test-esphome."""
