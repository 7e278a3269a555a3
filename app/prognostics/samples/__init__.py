"""Capacity from raw current and state of charge (SOC).

`counter` cuts samples into legs. `estimator` joins legs into swings and into spans between corrections of SOC,
and judges which of the two can be believed. Both take one item at a time, so no result depends on batching.
"""
