"""Short ways to make up samples and post them."""

from functools import cache

from app.simulation.bms import Battery, Bms, Gateway, simulate
from tests.api.calls import log, ok, rul

DAY = 86_400


@cache
def telemetry(charges=8, health=0.88, sign=1, seed=0, **bms):
    """A 100 Ah battery, sampled every five minutes."""
    return simulate(charges, Battery(health=health), Bms(**bms), Gateway(300, sign=sign), seed=seed)


def samples_of(cell_id="a", shift=0, **options):
    samples = telemetry(**options).samples(cell_id, cohort_id="fleet")
    return [sample | {"measured_at": sample["measured_at"] + shift} for sample in samples]


def send(client, samples):
    return client.post("/v1/samples", json={"samples": samples})


def post(client, samples):
    return ok(send(client, samples))


def readings(client, cell_id="a"):
    return [row | {"received_at": None} for row in log(client, cell_id)]


def flags(client, cell_id="a"):
    return set(rul(client, cell_id)["flags"]) - {"silent"}


def codes(remarks):
    return {remark["index"]: remark["code"] for remark in remarks}
