"""How accurate and how well calibrated `auto` is on real fleets, and the fit of its cold-start model."""
