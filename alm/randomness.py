"""Random numbers as addresses: (seed, stream, path, step, child) always gives the same uniforms.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). The seed and the stream's name are hashed into
its key; path, step, child and the position of the shock are its counter. Each uniform takes 32 bits and lies strictly
inside (0, 1), so a normal shock reaches 6.3 standard deviations.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.kernels import helper, kernel

Word = np.uint32

_HALF = np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = Word(0x9E3779B9), Word(0xBB67AE85)
_BLOCK = 512


@dataclass(frozen=True)
class Stream:
    """An endless table of uniforms. Streams with different names or seeds are independent."""

    seed: int
    name: str
    antithetic: bool = False
    """Whether every second path mirrors the one before it, taking 1 - u for each of its uniforms."""

    def uniforms(self, paths: range, step: int, count: int, child: int = 0) -> Array:
        """`count` uniforms for each of the consecutive `paths`, as shocks by paths."""
        if self.antithetic:
            halves = range(paths.start // 2, (paths.stop + 1) // 2)
            both = np.repeat(replace(self, antithetic=False).uniforms(halves, step, count, child), 2, axis=1)
            both[:, 1::2] = 1 - both[:, 1::2]
            return np.ascontiguousarray(both[:, paths.start % 2 :][:, : len(paths)])
        out = np.empty((count, len(paths)))
        _fill(*self._key, paths.start, step, child, out)
        return out

    @cached_property
    def _key(self) -> tuple[int, int]:
        digest = hashlib.blake2b(f"{self.seed}/{self.name}".encode(), digest_size=8).digest()
        return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:], "little")


@helper
def philox(a: Word, b: Word, c: Word, d: Word, key0: Word, key1: Word) -> tuple[Word, Word, Word, Word]:
    """Four words from a counter of four and a key of two."""
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * np.uint64(a), _MULTIPLIERS[1] * np.uint64(c)
        a, c = Word(Word(second >> _HALF) ^ b ^ key0), Word(Word(first >> _HALF) ^ d ^ key1)
        b, d = Word(second), Word(first)
        key0, key1 = Word(key0 + _KEY_STEPS[0]), Word(key1 + _KEY_STEPS[1])
    return a, b, c, d


@kernel
def _fill(key0: int, key1: int, first_path: int, step: int, child: int, out: Array) -> None:
    """The words are made in a loop of their own, where twice as many fit a vector as would beside doubles."""
    words = np.empty((4, _BLOCK), Word)
    a, b, c, d = words[0], words[1], words[2], words[3]
    for row in range(0, len(out), 4):
        for first in range(0, out.shape[1], _BLOCK):
            paths = range(min(_BLOCK, out.shape[1] - first))
            for j in paths:
                path, four = Word(first_path + first + j), Word(row // 4)
                a[j], b[j], c[j], d[j] = philox(path, Word(step), Word(child), four, Word(key0), Word(key1))
            for k in range(min(4, len(out) - row)):
                uniforms, own = out[row + k, first:], words[k]
                for j in paths:  # signed integers convert to doubles in one vector instruction, unlike unsigned ones
                    uniforms[j] = (float(np.int32(own[j] ^ Word(2**31))) + (2.0**31 + 0.5)) * 2.0**-32
