"""Records what this release promises. Run it once for each release: python -m tests.release.freeze

It rewrites docs/openapi.json, and adds a folder here with that document, the command's flags, a small simulated
database, and what the service answered from it. Folders of earlier releases are never changed.
"""

import json
import sys
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from fastapi.testclient import TestClient
from typer.main import get_command

from app.cli.main import cli
from app.main import create_app
from app.operations.backup import back_up
from app.settings import Settings
from app.simulation.cells import Design, Shape, SimulatedCell
from app.storage.embedded import embedded_postgres
from app.storage.keys import Scope, create_key, ensure_admin_key, revoke_key
from app.storage.migrate import migrate
from app.storage.transactions import connect
from tests.api.calls import at, make_cohort, ok, post, rows

RELEASES = Path(__file__).parent
PUBLISHED = RELEASES.parents[1] / "docs" / "openapi.json"
ADMIN_KEY = "frozen-admin-key"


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
    for hours, cycle in enumerate((0, 1, 65513)):
        reading = {"cycle": cycle, "capacity_ah": 1.93, "rest_hours": 2, "temperature_c": 21.5}
        post(client, "reset", [reading | {"measured_at": at(2000 + 8 * hours)}])
    weekly = [{"measured_at": at(168 * week), "capacity_ah": 2 - week / 200} for week in range(32)]
    post(client, "shelved", weekly, "storage")
    ok(client.post("/v1/cohorts/fleet/learn"))


def stored_answers(client):
    paths = ["/v1/cohorts", "/v1/cohorts/fleet/models", "/v1/cells", "/v1/events"]
    for cell in rows(client, "/v1/cells"):
        for part in ("", "/measurements", "/events?include_retracted=true", "/rul", "/rul/history"):
            paths.append(f"/v1/cells/{quote(cell['cell_id'])}{part}")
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
        client = TestClient(create_app(Settings(database_url=url)), headers={"Authorization": f"Bearer {ADMIN_KEY}"})
        fill(client)
        keys = {"read": reader, "revoked": revoked}  # they open only this simulated database
        write(folder / "answers.json", {"keys": keys, "answers": stored_answers(client)})
        back_up(engine, folder / "database.zip")


if __name__ == "__main__":
    main()
