"""Raw samples of current and state of charge."""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    pass
