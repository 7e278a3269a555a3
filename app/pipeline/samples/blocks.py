"""Puts a cell's new samples among its stored ones, and counts again as far as they change anything."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, pairwise
from math import ceil

import numpy as np
from sqlalchemy import Connection

from app.pipeline.samples.packing import pack, unpack
from app.prognostics.records import Records
from app.prognostics.samples.counter import Counter
from app.prognostics.samples.records import SAMPLE
from app.storage import samples as store
from app.storage.cells import Cell
from app.storage.samples import Block, Head

# The last block is written again with each batch, so it is small; yet its row costs only about a byte a sample.
BLOCK_SAMPLES = 256
BLOCKS_IN_HAND = 2_000
RATING_TOLERANCE = 0.2


def first_head(cell: Cell) -> Head:
    return Head(cell.key, 0, 0, cell.rated_capacity_ah, Counter().to_bytes())


@dataclass
class Writes:
    """Blocks wait here, so that many cells share a statement."""

    connection: Connection
    removed: list[tuple[int, int]] = field(default_factory=list)
    saved: list[tuple[int, Block]] = field(default_factory=list)

    def flush(self) -> None:
        store.remove_blocks(self.connection, self.removed)
        store.save_blocks(self.connection, self.saved)
        self.removed, self.saved = [], []


@dataclass
class Merge:
    """One cell's part in a transaction."""

    writes: Writes
    head: Head
    added: int = 0  # samples at a time that had none
    disputed_ms: int | None = None  # a time that came with two different samples
    new_legs: bytes = b""
    rewrote_legs: bool = False  # if so, `new_legs` does not tell all

    def take(self, samples: Records) -> None:
        samples = self._one_a_time(samples)
        first_new = samples["time_ms"].searchsorted(self.head.newest_ms, "right")
        late, following = samples[:first_new], samples[first_new:]
        while len(late):
            late = self._insert(late)
        if len(following):
            self._append(following)

    def fit_rating(self, rated_capacity_ah: float) -> None:
        """Count the kept samples again after a large change of rating. Rests and jumps are judged against it."""
        if abs(rated_capacity_ah / self.head.rated_capacity_ah - 1) < RATING_TOLERANCE:
            return
        self.head.rated_capacity_ah, counter = rated_capacity_ah, None
        for block in store.blocks_from(self.writes.connection, self.head, 0):
            counter = counter or Counter.from_bytes(block.counter)
            self._rewrite(block, unpack(block.samples), counter)
        if counter:
            self.head.counter = counter.to_bytes()
        self.writes.flush()

    def rewind(self, counter: bytes) -> None:
        """Go back to the last block that is still stored, once those after it were taken away."""
        head = self.head
        head.last_block = store.read_heads(self.writes.connection, [head.cell_key])[head.cell_key].last_block
        head.counter = counter or Counter().to_bytes()
        head.newest_ms = head.last_block.last_ms if head.last_block else 0
        head.expired_ms = min(head.expired_ms, head.newest_ms)

    def keep_expired(self, block: Block) -> None:
        self._save(block)
        self.head.newest_ms = self.head.expired_ms = block.last_ms

    def _append(self, samples: Records) -> None:
        head, counter = self.head, Counter.from_bytes(self.head.counter)
        self.added += len(samples)
        head.newest_ms = int(samples["time_ms"][-1])
        last = head.last_block
        if last and last.samples and (room := BLOCK_SAMPLES - len(stored := unpack(last.samples))) > 0:
            filling, samples = samples[:room], samples[room:]
            legs = counter.count(filling, head.rated_capacity_ah).tobytes()
            self.new_legs += legs
            packed = pack(np.frombuffer(stored.tobytes() + filling.tobytes(), SAMPLE))
            self._save(Block(last.first_ms, int(filling["time_ms"][-1]), packed, last.counter, last.legs + legs))
        parts = (samples[start : start + BLOCK_SAMPLES] for start in range(0, len(samples), BLOCK_SAMPLES))
        self.new_legs += self._count(parts, counter)
        head.counter = counter.to_bytes()

    def _insert(self, late: Records) -> Records:
        """Go on from the block of the first late sample until the count is as it was. Returns those still to place."""
        blocks = store.blocks_from(self.writes.connection, self.head, int(late["time_ms"][0]))
        counter = None  # None while the count agrees with the stored one
        for block, following in pairwise(chain(blocks, [None])):
            assert block
            own = np.searchsorted(late["time_ms"], following.first_ms) if following else len(late)
            if counter and counter.to_bytes() == block.counter:
                counter = None
            if not counter and not own:
                break
            stored = unpack(block.samples)
            merged, late = self._one_a_time(np.concatenate([stored, late[:own]])), late[own:]
            self.added += len(merged) - len(stored)
            if counter or merged.tobytes() != stored.tobytes():
                counter = counter or Counter.from_bytes(block.counter)
                self._rewrite(block, merged, counter)
        if counter:
            self.head.counter = counter.to_bytes()
        self.writes.flush()
        return late

    def _rewrite(self, block: Block, samples: Records, counter: Counter) -> None:
        if samples["time_ms"][0] != block.first_ms:
            self.writes.removed.append((self.head.cell_key, block.first_ms))
        # A block may grow to twice its size, so that a few late samples do not leave it as two half-empty ones.
        parts = np.array_split(samples, ceil(len(samples) / (2 * BLOCK_SAMPLES)))
        self.rewrote_legs |= self._count(parts, counter) != block.legs

    def _count(self, parts: Iterable[Records], counter: Counter) -> bytes:
        """Store each part as a block. Returns their legs."""
        legs = []
        for part in parts:
            before, times = counter.to_bytes(), part["time_ms"]
            legs.append(counter.count(part, self.head.rated_capacity_ah).tobytes())
            self._save(Block(int(times[0]), int(times[-1]), pack(part), before, legs[-1]))
        return b"".join(legs)

    def _save(self, block: Block) -> None:
        head = self.head
        self.writes.saved.append((head.cell_key, block))
        head.oldest_block_ms = min(head.oldest_block_ms or block.last_ms, block.last_ms)
        if head.last_block is None or block.last_ms >= head.last_block.last_ms:
            head.last_block = block
        if len(self.writes.saved) >= BLOCKS_IN_HAND:
            self.writes.flush()

    def _one_a_time(self, samples: Records) -> Records:
        """In order of time. Of two at one time the greater is kept, so that their order of arrival does not matter."""
        times = samples["time_ms"]
        if (times[1:] > times[:-1]).all():
            return samples
        names = ("temperature", "voltage_v", "current_a", "soc", "time_ms")
        samples = samples[np.lexsort([samples[name] for name in names])]
        repeats = samples["time_ms"][:-1] == samples["time_ms"][1:]
        if (disputed := samples["time_ms"][1:][repeats & (samples[:-1] != samples[1:])]).size:
            self.disputed_ms = int(disputed[0])
        kept: Records = samples[np.append(~repeats, True)]
        return kept
