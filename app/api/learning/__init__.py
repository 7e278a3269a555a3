"""What a cohort learns from its cells, and how well it has forecast."""
