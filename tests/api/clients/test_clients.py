"""The OpenAPI document holds for programs that know nothing else of the service."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.api.calls import log
from tests.operations.service import KEY
from tests.release.freeze import RELEASES

BIN = Path(sys.executable).parent
DOCS = Path(__file__).parents[3] / "docs"
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"

USING_THE_GENERATED_CLIENT = """
import sys
from cellspan_client import AuthenticatedClient
from cellspan_client.api.cohorts import put_cohort
from cellspan_client.api.events import list_cell_events, list_events
from cellspan_client.api.fleet import get_summary, list_cells
from cellspan_client.api.forecasts import get_band, get_rul
from cellspan_client.api.learning import get_accuracy, learn
from cellspan_client.api.planning import get_plan, list_packs
from cellspan_client.api.measurements import list_measurements, post_measurement, post_measurements
from cellspan_client.models import Batch, CellMeasurement, CohortSettings, Measurement

client = AuthenticatedClient(*sys.argv[1:])
put_cohort.sync("made", client=client, body=CohortSettings(rated_capacity_ah=2))
readings = [CellMeasurement(cell_id="cell", cohort_id="made", cycle=k, capacity_ah=2 - k / 500) for k in range(30)]
receipt = post_measurements.sync(client=client, body=Batch(readings))
post_measurement.sync("cell", client=client, body=Measurement(cycle=30, capacity_ah=1.94))
forecast = get_rul.sync("cell", client=client, level=0.8)
print(receipt.accepted, forecast.cycle, forecast.rul.lower < forecast.rul.upper, get_rul.sync("no", client=client).code)

# A flagged cell, of which a closed set or a number must hold nothing new.
zeros = [CellMeasurement(cell_id="cell", cycle=k, capacity_ah=0) for k in range(31, 39)]
post_measurements.sync(client=client, body=Batch(zeros))
assert list_events.sync(client=client).data and list_cell_events.sync("cell", client=client).data
assert list_measurements.sync("cell", client=client).data and list_cells.sync(client=client).data
assert get_plan.sync("made", client=client).periods and get_band.sync("cell", client=client).past
assert get_summary.sync("made", client=client).cells and get_accuracy.sync("made", client=client).level
assert list_packs.sync(client=client).data and learn.sync("made", client=client).model_version
print(get_rul.sync("cell", client=client).status)
"""


def run(*command, cwd, **variables):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **variables}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=400)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def address(service):
    return f"http://127.0.0.1:{service.port}"


def test_schemathesis_finds_no_server_error_and_no_departure_from_the_schema(service, tmp_path):
    examples = os.environ.get("CELLSPAN_TEST_EXAMPLES", "10")
    common = [f"{address(service)}/openapi.json", f"--header=Authorization: Bearer {KEY}", f"--checks={CHECKS}"]
    common += ["--seed=1", f"--max-examples={examples}", "--generation-database=none", "--suppress-health-check=all"]
    # A made-up webhook would have the service call addresses that are not this test's.
    common += ["--exclude-operation-id=create_webhook"]
    # Deletions come last, so that the other operations meet real data.
    for selection in ("--exclude-method=DELETE", "--include-method=DELETE"):
        run("schemathesis", "run", *common, "--phases=examples,fuzzing", selection, cwd=tmp_path)
    assert [line for line in service.log_lines() if line["level"] == "error"] == []


@pytest.mark.parametrize("release", [None, "1.0.0"])
def test_a_generated_client_posts_readings_and_reads_a_forecast(service, tmp_path, release):
    served = tmp_path / "openapi.json"  # the generator would wait only five seconds for it
    served.write_bytes(service.http.get("/openapi.json").content)
    source = f"--path={RELEASES / release / 'openapi.json' if release else served}"
    run("openapi-python-client", "generate", source, "--meta=none", "--fail-on-warning", cwd=tmp_path)
    printed = run(sys.executable, "-c", USING_THE_GENERATED_CLIENT, address(service), KEY, cwd=tmp_path)
    assert printed.split() == ["30", "30.0", "True", "unknown_cell", "ok"]


def test_the_documented_gateway_keeps_readings_until_they_are_stored(service, tmp_path):
    (gateway,) = re.findall(r"```python\n(.*?)```", (DOCS / "api.md").read_text(), re.DOTALL)
    record = "record(cell_id='cell', cohort_id='nasa', cycle={}, capacity_ah={})\n".format
    for script, key in ((record(1, 1.9) + record(2, 1900), "wrong"), (record(3, 1.89), KEY)):
        variables = {"CELLSPAN_URL": address(service), "CELLSPAN_API_KEY": key}
        run(sys.executable, "-c", f"{gateway}\n{script}flush()", cwd=tmp_path, **variables)
    assert [row["cycle"] for row in log(service.http, "cell")] == [1, 3]
