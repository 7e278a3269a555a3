import gzip
from contextlib import nullcontext

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from tests.files.tables import sample_table

PLAIN = "cycle,capacity_ah\n1,1.85\n2,1.84\n3,1.83\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Writes the files into a folder of their own, and imports them."""
    monkeypatch.chdir(tmp_path)

    def run(files, flags):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return CliRunner().invoke(cli, ["import", *files, *flags.split()], catch_exceptions=False)

    return run


@pytest.fixture
def service(client, monkeypatch):
    monkeypatch.setattr("app.cli.client.service", lambda url, key: nullcontext(client))
    return client


def stored(service, cell_id):
    return [row["capacity_ah"] for row in service.get(f"/v1/cells/{cell_id}/measurements").json()["data"]]


def test_files_become_cells_of_a_new_cohort_and_may_be_sent_again(run, service):
    files = {"a.csv": PLAIN, "b.csv": "Cycle;Capacity\n1;1850\n"}
    assert run(files, "--cohort lab --rated-ah 2 --eol-ah 1.4").exit_code == 0
    assert (stored(service, "a"), stored(service, "b")) == ([1.85, 1.84, 1.83], [1.85])
    assert service.get("/v1/cohorts/lab").json()["eol_capacity_ah"] == 1.4
    again = run(files, "--cohort lab --rated-ah 2")
    assert again.exit_code == 0
    assert "0 accepted, 3 duplicates, 0 rejected" in again.output


def test_bad_rows_and_files_fail_the_command_but_cost_no_good_ones(run, service):
    files = {"total.csv": "cycle,Ah\n1,1.8\n2,3.5\n3,5.1\n", "a.csv": PLAIN + "4,1820\n"}
    result = run(files, "--cohort lab --rated-ah 2")
    assert result.exit_code == 1
    assert "Set --running-total to true" in result.stderr
    assert "line 5: capacity_ah 1820" in result.stdout
    assert stored(service, "a") == [1.85, 1.84, 1.83]
    assert run({"total.csv": files["total.csv"]}, "--cohort lab --running-total true").exit_code == 0
    assert stored(service, "total") == [1.8, 1.7, 1.6]


def test_a_stored_value_is_replaced_only_on_request(run, service):
    run({"a.csv": PLAIN}, "--cohort lab --rated-ah 2")
    correction = {"fix.csv": "cycle,Ah\n2,1.8\n"}
    assert run(correction, "--cell a").exit_code == 1
    assert run(correction, "--cell a --on-conflict replace --dry-run").exit_code == 0
    assert stored(service, "a") == [1.85, 1.84, 1.83]
    assert run(correction, "--cell a --on-conflict replace").exit_code == 0
    assert stored(service, "a") == [1.85, 1.8, 1.83]


def test_a_cohort_is_neither_changed_nor_created_by_mistake(run, service):
    assert "--rated-ah" in run({"a.csv": PLAIN}, "--cohort lab").stderr
    assert run({"a.csv": "cycle,capacity\n1,1.85\n"}, "--cohort lab --rated-ah 200").exit_code == 1
    assert service.get("/v1/cohorts/lab").status_code == 404
    run({"a.csv": PLAIN}, "--cohort lab --rated-ah 2")
    assert "exists with rated_capacity_ah 2.0" in run({"a.csv": PLAIN}, "--cohort lab --rated-ah 3").stderr


def test_files_of_one_name_are_not_merged_into_one_cell(run, service):
    result = run({"x/data.csv": PLAIN, "y/data.csv": "cycle,Ah\n9,1.5\n"}, "--cohort lab --rated-ah 2")
    assert "its own --cell" in result.stderr
    assert stored(service, "data") == [1.85, 1.84, 1.83]


def test_a_dry_run_with_a_rating_needs_no_service_and_prints_text_as_text(run, monkeypatch):
    monkeypatch.delattr("app.cli.client.service")
    result = run({"a.csv": "Cycle,DChg. Cap. [mAh]\n1,1850\n2,\x1b[2J[red]\n3,18500\n"}, "--dry-run --rated-ah 2")
    assert result.exit_code == 1
    assert "1 readable, 2 rejected" in result.output
    assert "'DChg. Cap. [mAh]' in mAh, by the header" in result.output
    assert "line 3: '\\x1b[2J[red]'" in result.output


def test_a_cohort_is_created_from_energy_voltage_and_the_datasheet(run, service):
    flags = "--rated-kwh 5.12 --nominal-voltage 51.2 --eol-percent 70 --rated-cycle-life 6000"
    assert run({"a.csv": "cycle,Usable capacity (kWh)\n1,5.056\n"}, f"--cohort home {flags}").exit_code == 0
    cohort = service.get("/v1/cohorts/home").json()
    names = ("rated_capacity_ah", "rated_energy_wh", "eol_capacity_ah", "rated_cycle_life")
    assert ([cohort[name] for name in names], stored(service, "a")) == ([100, 5120, 70, 6000], [98.75])
    assert run({"a.csv": PLAIN}, "--cohort other --nominal-voltage 48").exit_code == 2


def test_what_a_cohort_lacks_is_filled_in_and_never_changed(run, service):
    run({"a.csv": PLAIN}, "--cohort lab --rated-ah 2")
    energy = {"b.csv": "cycle,energy_wh\n1,7.2\n"}
    assert "--rated-kwh" in run(energy, "--cohort lab").stderr
    assert "1 readable" in run(energy, "--cohort lab --rated-kwh 0.009 --dry-run").output
    assert run(energy, "--cohort lab --rated-kwh 0.008 --rated-calendar-life-years 12").exit_code == 0
    assert stored(service, "b") == [1.8]
    assert "exists with rated_energy_wh 8.0" in run(energy, "--cohort lab --rated-kwh 0.009").stderr


def test_gzipped_samples_import_by_one_command(run, service):
    files = {"van.csv.gz": gzip.compress(sample_table().encode())}
    assert "(samples) as cell 'van': 450 readable" in run(files, "--rated-ah 2 --dry-run").output
    assert run(files, "--cohort vans --rated-ah 2").exit_code == 0
    assert stored(service, "van")[-1] == pytest.approx(1.8, rel=0.03)


def test_rows_with_one_fault_are_listed_together(run):
    result = run({"a.csv": PLAIN + "4,\n5,\n6,\n7,1.8\n8,\n"}, "--dry-run --rated-ah 2 --cohort lab")
    assert "lines 5-7, 9: Column 'capacity_ah' has no value." in result.output
    assert result.output.count("has no value") == 1
    assert "ids were not looked up" in result.output


def test_a_warning_is_printed_in_the_services_words(run, service):
    samples = "Timestamp,Current (A),SOC (%)\n2024-01-01 10:00,1,50\n2024-01-01 10:01,1,\n"
    assert run({"a.csv": samples}, "--cohort lab --rated-ah 2").output.count("Stored, but") == 1
