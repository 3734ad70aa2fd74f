"""What operators, the settings file and the schedule do to a venue."""
