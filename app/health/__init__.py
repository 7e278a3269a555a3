"""Probes for load balancers."""
