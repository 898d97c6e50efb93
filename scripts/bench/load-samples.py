"""usage: load-samples.py DIRECTORY

Reads every .npy sample there once, in shuffled order and in batches, as the loader of a training job does.
"""
import random
import sys
from pathlib import Path

import numpy

BATCH = 32

samples: list[Path] = sorted(Path(sys.argv[1]).glob("*/*.npy"))
random.Random(1).shuffle(samples)
total: float = 0
for start in range(0, len(samples), BATCH):
    total += float(numpy.stack([numpy.load(sample) for sample in samples[start : start + BATCH]]).mean())
print(len(samples), "samples,", total)
