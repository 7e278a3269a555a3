import pytest

from tests.api.calls import make_cohort


@pytest.fixture(autouse=True)
def _cohort(client):
    make_cohort(client, rated_capacity_ah=100, eol_capacity_ah=70)
