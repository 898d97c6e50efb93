"""usage: make-samples.py DIRECTORY MIB

Makes that much of random .npy samples, each of 128 KiB, with 256 to a directory.
"""
import sys
from pathlib import Path

import numpy

generator = numpy.random.default_rng(1)
for number in range(int(sys.argv[2]) * 8):
    shard: Path = Path(sys.argv[1], str(number // 256))
    shard.mkdir(parents=True, exist_ok=True)
    numpy.save(shard / f"{number}.npy", generator.random(32 << 10, dtype=numpy.float32))
