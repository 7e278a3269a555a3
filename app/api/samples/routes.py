from functools import partial

from fastapi import Request
from prometheus_client import Counter
from pydantic import BaseModel, Field, SkipValidation

from app import limits
from app.api.auth import INGEST, KeyGrant
from app.api.dependencies import Database, router
from app.api.measurements.schemas import ReceiptProblem
from app.api.measurements.service import raise_if_rejected
from app.api.problems import documented
from app.api.threads import store_batch
from app.errors import Invalid
from app.pipeline.receipts import Receipt
from app.pipeline.samples import store_samples
from app.pipeline.samples.posted import Sample
from app.storage.transactions import transact

routes = router("Samples")
_SAMPLES = Counter("cellspan_samples", "Samples posted, by what became of them.", ["outcome"])


class SampleBatch(BaseModel):
    # Checked one by one later, so that a bad sample does not cost the good ones.
    samples: list[SkipValidation[Sample]] = Field(max_length=limits.BATCH_READINGS)


@routes.post(
    "/samples",
    dependencies=[INGEST],
    responses=documented(Invalid, schema=ReceiptProblem),
)
async def post_samples(request: Request, engine: Database, grant: KeyGrant, batch: SampleBatch) -> Receipt:
    """Store raw current and state of charge of any cells, in any order. Each finished charge or discharge becomes
    a reading. Good samples are always stored; if any is rejected, the status is 422."""
    rows = [(index, None, values) for index, values in enumerate(batch.samples)]
    store = partial(transact, engine, store_samples, rows, grant, request.app.state.settings.sample_retention_days)
    receipt = await store_batch(request, batch.samples, store)
    _SAMPLES.labels("accepted").inc(receipt.accepted)
    _SAMPLES.labels("duplicate").inc(receipt.duplicates)
    _SAMPLES.labels("rejected").inc(receipt.rejected_count)
    raise_if_rejected(receipt)
    return receipt
