"""What came of a batch or a file, row by row."""

from pydantic import BaseModel, Field

from app import limits


class Remark(BaseModel):
    index: int = Field(description="The reading's place in the batch or file, from 0.")
    line: int | None = Field(None, description="Its line in the file.")
    code: str = Field(examples=["capacity_out_of_range"])
    detail: str


class Receipt(BaseModel):
    accepted: int = Field(0, examples=[998])
    duplicates: int = 0
    rejected: list[Remark] = Field([], description=f"The first {limits.LISTED_ROWS:,} that were not stored.")
    rejected_count: int = 0
    warnings: list[Remark] = Field([], description="Readings that were stored, but need a look.")

    def reject(self, remark: Remark) -> None:
        self.rejected_count += 1
        if len(self.rejected) < limits.LISTED_ROWS:
            self.rejected.append(remark)

    def warn(self, remark: Remark) -> None:
        if len(self.warnings) < limits.LISTED_ROWS:
            self.warnings.append(remark)

    def add(self, other: "Receipt") -> None:
        self.accepted += other.accepted
        self.duplicates += other.duplicates
        self.rejected_count += other.rejected_count
        self.rejected = sorted(self.rejected + other.rejected, key=lambda r: r.index)[: limits.LISTED_ROWS]
        self.warnings = sorted(self.warnings + other.warnings, key=lambda r: r.index)[: limits.LISTED_ROWS]
