"""Records what this release promises. Run it once for each release: python -m tests.release.freeze

It rewrites docs/openapi.json, and adds a folder here with that document, the command's flags, a small simulated
database, and what the service answered from it. Folders of earlier releases are never changed.
"""

import json
import sys
from datetime import timedelta
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch
from urllib.parse import quote

from fastapi.testclient import TestClient
from typer.main import get_command

from app.cli.main import cli
from app.main import create_app
from app.operations.alerts.queueing import queue_events
from app.operations.backup import back_up
from app.pipeline.review import replays, review_cohort
from app.prognostics.outlook.fast_fade import FEWEST_SIBLINGS
from app.settings import Settings
from app.simulation.bms import Gateway, simulate
from app.simulation.cells import Design, Shape, SimulatedCell
from app.storage import cohorts
from app.storage.embedded import embedded_postgres
from app.storage.keys import Scope, create_key, ensure_admin_key, revoke_key
from app.storage.migrate import migrate
from app.storage.transactions import connect, read, transact
from tests.api.calls import at, make_cohort, ok, post, rows

RELEASES = Path(__file__).parent
PUBLISHED = RELEASES.parents[1] / "docs" / "openapi.json"
ADMIN_KEY = "frozen-admin-key"
SAMPLES_HELD_BACK = 1500


def openapi():
    return create_app(Settings(database_url="postgresql://")).openapi()


def command_line(command=None, name="cellspan"):
    """Every command's flags and arguments, and whether each is required."""
    command = command or get_command(cli)
    found = {name: {flag: param.required for param in command.params for flag in param.opts}}
    for child_name, child in getattr(command, "commands", {}).items():
        found |= command_line(child, f"{name} {child_name}")
    return found


def interface():
    return {"commands": command_line(), "settings": sorted(Settings.model_fields)}


def simulated(cell_id, count):
    design = Design(Shape.KNEE, life_cycles=45, life_spread=0.05, rest_chance=0.06, dip_chance=0.03)
    return list(islice(SimulatedCell.draw(cell_id, design).readings(), count))


def fill(client):
    """A little of everything that can be stored."""
    make_cohort(client, description="Simulated cells", lead_time_cycles=15)
    make_cohort(client, "storage", age_unit="days", method="pf", params={"particles": 50})
    for cell_id, count in (("finished", 52), ("swapped", 50), ("living", 36), ("reset", 20), ("new", 1)):
        for start in range(0, count, 12):
            post(client, cell_id, simulated(cell_id, count)[start : start + 12])
    ok(client.put("/v1/cells/living", json={"cohort_id": "fleet", "pack_id": "pack", "eol_capacity_ah": 1.65}))
    ok(client.post("/v1/cells/swapped/swaps", json={"part": "cell"}))
    ok(client.post("/v1/cells/new/swaps", json={"part": "bms"}))
    post(client, "new", [{"cycle": 1, "capacity_ah": 0.6, "depth_of_discharge": 0.3, "measured_at": 0}])
    # Every cell ends on a dated reading, or it would come to be flagged `silent` after the answers were recorded.
    post(client, "new", [{"cycle": 2, "capacity_ah": 1.99, "measured_at": at(9000)}])
    for hours, cycle in enumerate((0, 1, 65513)):
        reading = {"cycle": cycle, "capacity_ah": 1.93, "rest_hours": 2, "temperature_c": 21.5}
        post(client, "reset", [reading | {"measured_at": at(2000 + 8 * hours)}])
    weekly = [{"measured_at": at(168 * week), "capacity_ah": 2 - week / 200} for week in range(32)]
    post(client, "shelved", weekly, "storage")
    ok(client.post("/v1/cohorts/fleet/learn"))


def fill_in_service(client):
    """What fleets in service add: a datasheet, conditions, percent and energy, a flag, samples and snapshots.

    Returns the samples that come next.
    """
    terms = {"warranty_soh": 0.7, "warranty_years": 8, "warranty_cycles": 4000, "rated_calendar_life_years": 15}
    make_cohort(client, "depot", rated_capacity_ah=100, rated_energy_wh=5120, rated_cycle_life=4000, **terms)
    # No message is ever sent: no loop runs here, and a restored copy does not allow the address.
    ok(client.post("/v1/webhooks", json={"url": "http://127.0.0.1:9/frozen", "cohort_id": "depot"}))
    known = {"commissioned_at": at(-2400), "conditions": {"site": "north", "c_rate": 0.5}, "cycles_before_samples": 90}
    ok(client.put("/v1/cells/sampled", json={"cohort_id": "depot", **known}))
    telemetry = simulate(6, gateway=Gateway(interval_seconds=60)).samples("sampled")
    ok(client.post("/v1/samples", json={"samples": telemetry[:-SAMPLES_HELD_BACK]}))
    daily = [{"cycle": day, "measured_at": at(24 * day), "temperature_c": 15 + day % 9} for day in range(1, 71)]
    post(client, "in-percent", [each | {"soh_percent": 99 - each["cycle"] // 25} for each in daily], "depot")
    energies = [each | {"energy_wh": 5100 - each["cycle"], "uncertainty_percent": 1} for each in daily[:15]]
    post(client, "in-wh", energies + [each | {"energy_wh": 0} for each in daily[15:22]], "depot")
    for number in range(FEWEST_SIBLINGS):
        post(client, f"bus-{number}", [each | {"soh_percent": 99 - each["cycle"] / 40} for each in daily[::5]], "depot")
    ok(client.post("/v1/cohorts/depot/learn"))
    engine = client.app.state.engine
    with patch.object(replays, "QUIET", timedelta(0)):
        review_cohort(engine, read(engine, cohorts.get, "depot"))
    transact(engine, queue_events, {})
    return telemetry[-SAMPLES_HELD_BACK:]


def stored_answers(client):
    paths = ["/v1/cohorts", "/v1/cohorts/fleet/models", "/v1/cells", "/v1/events?all_types=true"]
    for cell in rows(client, "/v1/cells"):
        for part in ("", "/measurements", "/events?include_retracted=true", "/rul", "/rul/history"):
            paths.append(f"/v1/cells/{quote(cell['cell_id'])}{part}")
    return {path: ok(client.get(path)) for path in paths}


def admin_answers(client):
    paths = ["/v1/keys", "/v1/webhooks"]
    paths += [f"/v1/webhooks/{webhook['webhook_id']}/deliveries" for webhook in rows(client, "/v1/webhooks")]
    return {path: ok(client.get(path)) for path in paths}


def write(path, content, **style):
    path.write_text(json.dumps(content, **style) + "\n")


def main():
    document = openapi()
    write(PUBLISHED, document, indent=1)
    folder = RELEASES / document["info"]["version"]
    if folder.exists():
        sys.exit(f"Wrote {PUBLISHED.name}. To record a new release too, raise the version in pyproject.toml.")
    folder.mkdir()
    write(folder / "openapi.json", document)
    write(folder / "interface.json", interface(), indent=1)
    with TemporaryDirectory() as scratch, embedded_postgres(Path(scratch)) as url:
        engine = connect(url)
        migrate(engine)
        ensure_admin_key(engine, ADMIN_KEY)
        with engine.begin() as connection:
            (_, reader), (revoked_id, revoked) = (create_key(connection, name, [Scope.READ]) for name in "ab")
            revoke_key(connection, revoked_id)
            _, limited = create_key(connection, "depot", [Scope.READ], frozenset(["depot"]))
        client = TestClient(
            create_app(Settings(database_url=url, webhook_allow=["127.0.0.1"])),
            headers={"Authorization": f"Bearer {ADMIN_KEY}"},
        )
        fill(client)
        next_samples = fill_in_service(client)
        keys = {"read": reader, "revoked": revoked, "limited": limited}  # they open only this simulated database
        write(
            folder / "answers.json",
            {
                "keys": keys,
                "answers": stored_answers(client),
                "admin_answers": admin_answers(client),
                "next_samples": next_samples,
            },
        )
        back_up(engine, folder / "database.zip")


if __name__ == "__main__":
    main()
