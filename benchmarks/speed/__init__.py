"""Speed, memory and storage, each against its floor in the same run."""
