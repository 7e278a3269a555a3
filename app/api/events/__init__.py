"""What happened to each cell, and the fleet's feed."""
