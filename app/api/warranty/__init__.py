"""Breaches of a cohort's warranty, past and to come."""
