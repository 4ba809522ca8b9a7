"""Running a deployment: keys, backups, housekeeping, health, metrics and background threads."""
