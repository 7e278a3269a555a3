import pytest

from tests.api.calls import fading, make_cohort, ok, post
from tests.operations.service import Service


@pytest.fixture
def service(tmp_path, empty_database_url):
    """A real server that holds what the OpenAPI examples name."""
    service = Service(tmp_path, (), {"database_url": empty_database_url})
    try:
        make_cohort(service.ready().http, "nasa")
        post(service.http, "B0005", fading(60, timed=True), "nasa")
        ok(service.http.put("/v1/cells/B0005", json={"cohort_id": "nasa", "pack_id": "P1"}))
        yield service
    finally:
        service.close()
