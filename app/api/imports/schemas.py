from pydantic import Field

from app.api.problems import ProblemDocument
from app.fields import Id
from app.files.options import ReadOptions
from app.files.reader import Layout
from app.pipeline.posted import OnConflict
from app.pipeline.receipts import Receipt


class ImportQuery(ReadOptions):
    cohort_id: Id | None = Field(None, description="Unknown cells are created in it. By default, that of `cell_id`.")
    cell_id: Id | None = Field(None, description="The cell of a file that holds one. It beats a guessed column.")
    default_cell_id: Id | None = Field(None, description="Used only if the file names no cells: its name, say.")
    on_conflict: OnConflict = OnConflict.REJECT
    dry_run: bool = Field(False, description="Show how the file is read and which rows are bad, but store nothing.")

    @property
    def any_cell_id(self) -> str | None:
        return self.cell_id or self.default_cell_id


class ImportReceipt(Receipt):
    layout: Layout | None = Field(None, description="The columns and units that were chosen.")


class ImportProblem(ImportReceipt, ProblemDocument):
    """With the code `readings_rejected`, the good rows were stored, and the receipt's members are present."""
