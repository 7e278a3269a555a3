"""Running in production: processes, logs, metrics and backups."""
