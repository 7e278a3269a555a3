import pytest

from benchmarks.samples.field import VEHICLES, read_samples
from tests.api.calls import make_cohort, rul
from tests.api.samples.gateway import flags, post
from tests.shared_data import shared_file


def test_a_real_bus_reads_as_a_plain_count_of_its_charges_does(client):
    rated_ah, counted_ah = VEHICLES["bus_a"]
    make_cohort(client, "buses", rated_capacity_ah=rated_ah)
    samples = read_samples(shared_file("data/field/bus_a_samples.csv.gz"), "buses")
    for start in range(0, len(samples), 10_000):
        post(client, samples[start : start + 10_000])
    assert rul(client, "bus_a")["soh"] * rated_ah == pytest.approx(counted_ah, rel=0.025)
    assert not flags(client, "bus_a")
