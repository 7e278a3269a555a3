"""Posts the buffer's rows to the service. A row leaves the buffer only once the service has answered for it."""

import json
from collections import Counter
from http import HTTPStatus
from math import isclose
from threading import Event
from typing import Any
from urllib.parse import quote

import httpx

from app.bridge.buffer import Batch, Buffer, Refusal
from app.bridge.errors import BridgeError
from app.bridge.notices import Notices, log

ROWS_AT_ONCE = 2_000
PAUSE_SECONDS = 2.0
LONGEST_PAUSE_SECONDS = 15.0
# The fault is in the body, so the same body would fail for ever.
_BAD_BODY = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.UNPROCESSABLE_ENTITY)
# These refuse a row for how the bridge is set up, and not for what the row holds.
_SETUP_CODES = ("unknown_cohort",)
_NO_COHORT = "There is no cohort '{}'. An admin key creates it, given --rated-ah, or --rated-kwh and --nominal-voltage."


class Away(Exception):
    """The service may well answer later."""


class Forwarder:
    def __init__(self, http: httpx.Client, cohort_id: str, new_cohort: dict[str, Any] | None) -> None:
        """`new_cohort` has the settings to create the cohort with, if it is missing."""
        self._http, self._cohort_id, self._new_cohort = http, cohort_id, new_cohort
        self._is_ready, self._at_once = False, ROWS_AT_ONCE
        self._outages, self._remarks = Notices(), Notices()

    def run(self, buffer: Buffer, stop: Event) -> None:
        pause = PAUSE_SECONDS
        while not stop.is_set():
            try:
                has_more, pause = self.forward(buffer), PAUSE_SECONDS
            except (Away, BridgeError) as error:
                # A bridge that has worked goes on collecting while someone mends the key or the cohort.
                if isinstance(error, BridgeError) and not buffer.has_delivered:
                    raise
                self._outages.tell(str(error), f"{error} Rows wait in the buffer.")
                has_more, self._is_ready, pause = False, False, min(1.5 * pause, LONGEST_PAUSE_SECONDS)
            else:
                if self._outages.forget():
                    log.info("The service answers again.")
            stop.wait(0 if has_more else pause)

    def forward(self, buffer: Buffer) -> bool:
        """Post the oldest rows. True if more may be waiting."""
        if not self._is_ready:
            self._ensure_cohort()
            self._is_ready = True
        if (batch := buffer.oldest(self._at_once)) is None:
            return False
        rows = [row | {"cohort_id": self._cohort_id} for row in batch.rows]
        status, answer = self._call("POST", f"/v1/{batch.route}", {batch.route: rows})
        if "accepted" in answer:
            self._settle(buffer, batch, answer)
        elif status in _BAD_BODY and len(rows) > 1:
            self._at_once = len(rows) // 2
            return True
        elif status in _BAD_BODY and "code" in answer:
            self._settle(buffer, batch, {"rejected": [answer | {"index": 0}]})
            self._at_once = ROWS_AT_ONCE
        else:
            raise self._failure(status, answer)
        return len(rows) == self._at_once

    def _settle(self, buffer: Buffer, batch: Batch, receipt: dict[str, Any]) -> None:
        refusals = {batch.ids[row["index"]]: Refusal(row["code"], row["detail"]) for row in receipt["rejected"]}
        if any(refusal.code in _SETUP_CODES for refusal in refusals.values()):
            raise BridgeError(_NO_COHORT.format(self._cohort_id))
        buffer.settle(batch.ids, refusals)
        details = dict(refusals.values())
        for code, count in Counter(refusal.code for refusal in refusals.values()).items():
            hint = "`cellspan bridge --refused show` lists all that are kept."
            self._remarks.tell(code, f"The service refused {count} of the {batch.route}: {details[code]} {hint}")
        for warning in receipt.get("warnings", []):
            cell_id = batch.rows[warning["index"]]["cell_id"]
            self._remarks.tell((cell_id, warning["code"]), f"{cell_id!r}: {warning['detail']}")

    def _ensure_cohort(self) -> None:
        path = f"/v1/cohorts/{quote(self._cohort_id, safe='')}"
        status, answer = self._call("GET", path)
        if answer.get("code") == "unknown_cohort":
            if self._new_cohort is None:
                raise BridgeError(_NO_COHORT.format(self._cohort_id))
            status, answer = self._call("PUT", path, self._new_cohort)
            if "cohort_id" in answer:
                log.info("Created the cohort %r, rated %g Ah.", self._cohort_id, answer["rated_capacity_ah"])
        elif answer.get("code") == "wrong_scope":
            return  # a key that may only post finds out when it does
        elif "cohort_id" in answer:
            self._tell_unused_flags(answer, path)
        if "cohort_id" not in answer:
            raise self._failure(status, answer)

    def _tell_unused_flags(self, stored: dict[str, Any], path: str) -> None:
        given = self._new_cohort or {}
        if unused := {name: value for name, value in given.items() if not _agree(stored.get(name), value)}:
            has = ", ".join(f"{name} {stored[name]}" if stored.get(name) else f"no {name}" for name in unused)
            self._remarks.tell(
                "unused_flags",
                f"The cohort {self._cohort_id!r} exists with {has}, so the flags that describe it are not used. "
                f"To change it, PATCH {path} with {json.dumps(unused)}.",
            )

    def _call(self, verb: str, path: str, body: object = None) -> tuple[int, dict[str, Any]]:
        try:
            response = self._http.request(verb, path, json=body)
        except httpx.HTTPError as error:
            raise Away(f"No answer from {self._http.base_url} ({error}).") from None
        try:
            answer = response.json()
        except ValueError:
            answer = None
        return response.status_code, answer if isinstance(answer, dict) else {}

    def _failure(self, status: int, answer: dict[str, Any]) -> Exception:
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in (408, 429):
            return Away(f"The service answered {status}. {answer.get('detail', '')}".strip())
        if "code" not in answer:
            return BridgeError(f"{self._http.base_url} answered {status}, and not as Cellspan does. Check --url.")
        hint = " Give it with --key or CELLSPAN_API_KEY." if status == HTTPStatus.UNAUTHORIZED else ""
        return BridgeError(f"{answer.get('detail')}{hint}")


def _agree(stored: object, given: object) -> bool:
    """Kilowatt-hours over volts may have been rounded otherwise."""
    if isinstance(stored, int | float) and isinstance(given, int | float):
        return isclose(stored, given, rel_tol=1e-4)
    return stored == given
