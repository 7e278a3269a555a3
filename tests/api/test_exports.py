import csv

from sqlalchemy import update

from app.api.exports import downloads
from app.api.fleet import service as fleet
from app.storage.schema import forecasts
from tests.api.calls import fading, make_cohort, post


class SmallPages(downloads._SnapshotPaging):
    limit: int = 2


def test_an_export_is_one_snapshot_while_the_order_moves(client, database, monkeypatch):
    make_cohort(client)
    for number in range(7):
        post(client, f"cell-{number}", fading(5 + number, fade=0.01, timed=True))
    before = client.get("/v1/exports/cells").text
    read_page, pages = fleet.export_page, []

    def read_then_reverse_the_order(*arguments):
        pages.append(read_page(*arguments))
        with database.begin() as connection:
            connection.execute(update(forecasts).values(urgency=-forecasts.c.urgency, soh=0.5))
        return pages[-1]

    monkeypatch.setattr(downloads, "_SnapshotPaging", SmallPages)
    monkeypatch.setattr(fleet, "export_page", read_then_reverse_the_order)
    assert client.get("/v1/exports/cells").text == before
    assert len(pages) > 3
    header, *lines = csv.reader(before.splitlines())
    assert (len(lines), header[-2:], lines[0][-1]) == (7, ["depth_of_discharge", "flags"], "silent")


def test_no_connection_is_held_while_the_file_is_sent(client, monkeypatch):
    make_cohort(client)
    post(client, "cell", fading(5))
    chunks, open_transactions = downloads._chunks, []

    def watched(file):
        with client.app.state.engine.connect() as connection:
            query = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query ~ '^FETCH'"
            open_transactions.append(connection.exec_driver_sql(query).scalar())
        yield from chunks(file)

    monkeypatch.setattr(downloads, "_chunks", watched)
    assert client.get("/v1/exports/measurements", params={"cell_id": "cell"}).text.count("\n") == 6
    assert open_transactions == [0]
