"""Writes the files beside it, in formats that the tests cannot build themselves. Needs numpy, h5py and soundfile."""

from pathlib import Path

import h5py
import numpy as np
import soundfile

HERE = Path(__file__).parent
RAMP = np.arange(300)

soundfile.write(HERE / "tone.mp3", 0.5 * np.cos(0.3 * np.arange(3001)), 8000)
soundfile.write(HERE / "tone.ogg", 0.5 * np.cos(0.3 * np.arange(30001)), 8000)

with h5py.File(HERE / "run.h5", "w") as file:
    volts = file.create_dataset("run/volts", data=RAMP / 4, chunks=(64,), compression="gzip", shuffle=True)
    volts.attrs["dt"], volts.attrs["units"] = 0.002, "V"
    pair = np.column_stack([RAMP[:100], -RAMP[:100]]).astype(">i2")
    file.create_dataset("pair", data=pair, chunks=(30, 1), fletcher32=True).attrs["Sample Rate"] = 250
    file["operator"], file["loop"] = "bench 3", file["/"]
    file["nowhere"] = h5py.SoftLink("/absent")

with h5py.File(HERE / "tide.nc", "w", libver="latest") as file:
    file.create_dataset("time", data=[0, 1, 2.5, 4.1, 5]).attrs["units"] = "hours since 2024-01-01"
    level = file.create_dataset("level", data=np.array([2, 4, -99, 8, 10], "i2"), maxshape=(None,))
    level.attrs["scale_factor"], level.attrs["add_offset"], level.attrs["_FillValue"] = 0.5, 100.0, np.int16(-99)
    file["log"] = np.zeros(5, [("code", "u1"), ("value", "f4")])

with h5py.File(HERE / "v73.mat", "w", userblock_size=512) as file:
    parts = np.rec.fromarrays([RAMP[:6].reshape(2, 3), -RAMP[:6].reshape(2, 3)], formats="f8,f8", names="real,imag")
    file["z"], file["fs"] = parts, [[50.0]]
    file.create_dataset("note", data=np.array([[104], [105], [33]], "u2")).attrs["MATLAB_class"] = np.bytes_("char")
with (HERE / "v73.mat").open("r+b") as raw:
    raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
