"""usage: write-history.py FILE MIB

Writes that much NetCDF-4 output, a field of 16 MiB for each time step, as a model writes its history.
"""
import sys

import netCDF4
import numpy

SHAPE: dict[str, int] = {"level": 16, "lat": 512, "lon": 512}

field = numpy.random.default_rng(1).random(tuple(SHAPE.values()), dtype=numpy.float32)
with netCDF4.Dataset(sys.argv[1], "w") as history:
    history.createDimension("time", None)
    for name, size in SHAPE.items():
        history.createDimension(name, size)
    temperature = history.createVariable("temperature", "f4", ("time", *SHAPE), fill_value=False)
    for step in range(int(sys.argv[2]) // 16):
        field += 1
        temperature[step] = field
