"""Writes the files beside it, in formats that the tests cannot build themselves. Needs numpy, h5py and soundfile."""

from pathlib import Path

import h5py
import numpy as np
import soundfile
from h5py import h5d, h5p, h5s, h5t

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

GRID = np.arange(120, dtype="i2").reshape(40, 3)


def typed(group, name, kind, values, plist=None):
    h5d.create(group.id, name.encode(), kind, h5s.create_simple(values.shape), plist).write(h5s.ALL, h5s.ALL, values)


def narrowed(whole, precision, offset):
    (kind := whole.copy()).set_precision(precision)
    kind.set_offset(offset)
    return kind


with h5py.File(HERE / "odd.h5", "w", libver=("v110", "latest")) as file:
    file["fs"], file["plain"] = 2.5, GRID[:, 0]
    file["fs"].attrs["units"] = "kHz"
    file.create_dataset("roomy", data=GRID, maxshape=(50, 8), chunks=(16, 2), compression="lzf")
    file.create_dataset("rows", data=GRID.T, maxshape=(3, 100), chunks=(2, 16)).attrs["sample_rate"] = "48 kHz"
    (early := h5p.create(h5p.DATASET_CREATE)).set_chunk((16, 2))
    early.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    h5d.create(file.id, b"early", h5t.STD_I16LE, h5s.create_simple((40, 3), (40, 5)), early).write(
        h5s.ALL, h5s.ALL, GRID
    )
    file.create_dataset("lzf", data=np.arange(600, dtype="u1") % 7, compression="lzf")
    (brain := h5t.IEEE_F32LE.copy()).set_fields(15, 7, 8, 0, 7)
    brain.set_precision(16)
    brain.set_size(2)
    for name, kind in dict(
        low=narrowed(h5t.STD_I16LE, 12, 0), high=narrowed(h5t.STD_I32BE, 24, 8), brain=brain
    ).items():
        typed(file, name, kind, np.array([-100.0, -1, 0, 3, 96]))
    layout = h5py.VirtualLayout((10,), "i2")
    layout[:] = h5py.VirtualSource(".", "plain", (40,))[:10]
    file.create_virtual_dataset("view", layout)
    typed(group := file.create_group("few"), "native", h5t.COMPLEX_IEEE_F32LE, np.ones(4, "c8"))
    group["pair"] = np.array([1 + 2j, 3 - 4j], "c8")

with h5py.File(HERE / "strain.h5", "w") as file:
    file["meta/GPSstart"], file["meta/UTCstart"] = 1135136334, "2015-12-26T03:38:38"
    file.create_dataset("strain/Strain", data=RAMP[:8]).attrs.update(Xstart=1135136336, Xspacing=0.25, Xunits="second")
    file["strain"].create_virtual_dataset("view", layout)

with h5py.File(HERE / "masked.nc", "w", libver="latest") as file:
    file.attrs["_NCProperties"] = np.bytes_("version=2")
    file.create_dataset("valid_time", data=[6, 7, 8, 9]).attrs.update(
        units="hours since 2024-3-5 0:0 +1:00", bounds="edges"
    )
    file["edges"] = np.zeros((4, 2))
    for name, kind, values, attributes in [
        ("a_unfilled", "f4", [1, 9.969209968386869e36, 3, 4], {}),
        ("b_unfilled", "i2", [1, -32767, 3, 4], {}),
        ("c_ranged", "i2", [1, 9999, 3, 4], {"valid_range": np.array([1, 4], "i2")}),
        ("d_ranged", "i2", [10, 2, 30, 40], {"valid_min": 1.0, "scale_factor": 0.1}),
        ("e_listed", "f4", [1, -9.9, 3, 4], {"missing_value": [-1, -9.9]}),
        (
            "f_unsigned",
            "i1",
            [-127, -1, -125, -124],
            {"_Unsigned": "true", "_FillValue": np.int8(-1), "add_offset": -128},
        ),
    ]:
        file.create_dataset(name, data=np.array(values, kind)).attrs.update(attributes)

soundfile.write(HERE / "six.ogg", np.cos(0.3 * np.arange(24000))[:, None] * np.arange(1, 7) / 8, 8000)
