"""Errors that a caller can act on. Each names its cause in `code`, and the cure in `detail`."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar


class Problem(Exception):
    status: ClassVar[int]

    def __init__(self, code: str, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.code, self.detail, self.members = code, detail, members


class Malformed(Problem):
    """The body is not valid JSON."""

    status = 400


class Unauthorized(Problem):
    """The key is missing, unknown or revoked."""

    status = 401


class Forbidden(Problem):
    """The key lacks the scope, or does not reach the cohort."""

    status = 403


class NotFound(Problem):
    """There is no such thing."""

    status = 404


class TooSlow(Problem):
    """The body did not arrive in time."""

    status = 408


class Conflict(Problem):
    """The request contradicts what is stored."""

    status = 409


class TooLarge(Problem):
    """The request is past a limit."""

    status = 413


class WrongMediaType(Problem):
    """The body is not declared as JSON."""

    status = 415


class Invalid(Problem):
    """A value is not acceptable."""

    status = 422


class Unavailable(Problem):
    """The database is away or the service is overloaded. Retry after `Retry-After` seconds."""

    status = 503


def busy() -> Unavailable:
    return Unavailable("busy", "Another request is still changing the same cells. Nothing was changed; retry shortly.")


def unknown_cohort(cohort_id: str) -> NotFound:
    return NotFound("unknown_cohort", f"There is no cohort '{cohort_id}'. Create it with PUT /v1/cohorts/{{id}}.")


def unknown_cell(cell_id: str) -> NotFound:
    return NotFound(
        "unknown_cell",
        f"There is no cell '{cell_id}'. Create it with PUT /v1/cells/{{id}}, or post a reading with its cohort_id.",
    )


def describe(errors: Iterable[Mapping[str, Any]]) -> str:
    """Validation errors as one line. It never repeats the values, which may be huge or not valid JSON."""
    sentences = []
    for error in list(errors)[:5]:
        place = [str(part)[:60] for part in error["loc"] if part not in ("body", "query", "path")]
        sentences.append(f"{'.'.join(place) or 'value'}: {error['msg'].removeprefix('Value error, ')}.")
    return " ".join(sentences)
