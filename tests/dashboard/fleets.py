"""A small fleet with a cell of every status."""

from tests.api.calls import fading, make_cohort, ok, post

# In order of urgency.
CELLS = ["ended", "soon", "middling", "young", "new", "retired"]


def seed_fleet(api):
    make_cohort(api, lead_time_cycles=10, description="Simulated data: a test fleet.")
    spent = fading(60, fade=0.008, timed=True)
    for first in range(0, 60, 20):
        post(api, "ended", spent[first : first + 20])
    post(api, "soon", [reading | {"pack_id": "P1"} for reading in spent[:46]])
    post(api, "middling", [reading | {"pack_id": "P1"} for reading in fading(40, fade=0.004, timed=True)])
    post(api, "young", fading(30, fade=0.001, timed=True))
    post(api, "new", fading(1, timed=True))
    post(api, "retired", fading(5, timed=True))
    ok(api.put("/v1/cells/retired/retirement"))
