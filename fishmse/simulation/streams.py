"""Random streams keyed by seed, process and replicate.

Every procedure therefore meets the same futures, and a replicate is the same however many
others run, on however many workers, and however long the run is.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from fishmse.common.arrays import Array

# Starting a generator costs as much as a thousand draws, so this many replicates share one.
# Changing it would change every result.
GROUP = 128


@dataclass(frozen=True)
class Streams:
    seed: int
    replicates: range
    antithetic: bool = False  # replicates 2k and 2k + 1 get opposite deviates

    def normals(self, process: str, rows: int) -> Array:
        """Standard normal deviates, rows × replicates."""
        first, end = self.replicates.start, self.replicates.stop
        if self.antithetic:
            half = Streams(self.seed, range(first // 2, (end + 1) // 2)).normals(process, rows)
            paired = np.stack([half, -half], axis=-1).reshape(rows, -1)
            return np.ascontiguousarray(paired[:, first % 2 :][:, : end - first])
        deviates = np.empty((rows, end - first))
        for group in range(first // GROUP, (end - 1) // GROUP + 1):
            drawn = self._generator(process, group).standard_normal((rows, GROUP))
            low, high = max(first, group * GROUP), min(end, (group + 1) * GROUP)
            deviates[:, low - first : high - first] = drawn[:, low % GROUP :][:, : high - low]
        return deviates

    def generators(self, process: str) -> list[np.random.Generator]:
        """A generator for each replicate, for samples whose size depends on the stock."""
        return [self._generator(process, replicate) for replicate in self.replicates]

    def _generator(self, process: str, number: int) -> np.random.Generator:
        key = (zlib.crc32(process.encode()), number)
        return np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key))
        )
