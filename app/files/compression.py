"""Unpacks a gzipped file, whatever it is called."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import BinaryIO

from app.files.errors import TableError, TableTooLarge
from app.files.limits import MAX_GUNZIPPED_BYTES

GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 2**20


@contextmanager
def unpacked(file: BinaryIO) -> Iterator[BinaryIO]:
    """The file itself, or its content on disk: the reader makes several passes, and gzip cannot seek back."""
    file.seek(0)
    if file.read(len(GZIP_MAGIC)) != GZIP_MAGIC:
        yield file
        return
    file.seek(0)
    with TemporaryFile() as content:
        try:
            with gzip.GzipFile(fileobj=file, mode="rb") as packed:
                while chunk := packed.read(_CHUNK_BYTES):
                    if content.tell() + len(chunk) > MAX_GUNZIPPED_BYTES:
                        detail = f"The file unpacks to more than {MAX_GUNZIPPED_BYTES >> 20} MB. Split it."
                        raise TableTooLarge("unpacked_too_large", detail)
                    content.write(chunk)
        except (gzip.BadGzipFile, zlib.error, EOFError):
            raise TableError("unreadable_file", "The gzip file is damaged or cut off. Compress it again.") from None
        yield content
