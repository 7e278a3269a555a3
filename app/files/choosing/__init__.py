"""Which column holds which field, judged by its name and by the file's first rows."""
