"""Counts readings for /metrics. Call it after the commit, so that a transaction that is run again counts once."""

from prometheus_client import Counter

from app.pipeline.receipts import Receipt

_READINGS = Counter("cellspan_readings", "Readings received, by what became of them.", ["outcome"])
_ACCEPTED, _DUPLICATE, _REJECTED = (_READINGS.labels(outcome) for outcome in ("accepted", "duplicate", "rejected"))


def count_readings(receipt: Receipt) -> None:
    _ACCEPTED.inc(receipt.accepted)
    _DUPLICATE.inc(receipt.duplicates)
    _REJECTED.inc(receipt.rejected_count)
