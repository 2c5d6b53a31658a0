"""What a person can ask for, through an action, an entity or a dialog."""
