class EmbeddedPostgresError(RuntimeError):
    """The embedded server cannot run. The message names the cause and the cure."""


class DataDirInUseError(EmbeddedPostgresError):
    """Another live process owns the data folder."""
