"""The figures of docs/planning.md."""
