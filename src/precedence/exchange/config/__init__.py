"""The settings file, passwords and who may log on."""
