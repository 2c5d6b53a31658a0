"""The planner without Home Assistant's recorder."""
