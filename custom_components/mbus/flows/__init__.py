"""The forms and steps that adding and reconfiguring buses and meters share."""
