"""Archives of any size, on a Dask cluster or on the local cores. Needs the extra ``dask``."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from . import _engine, _tasks
from ._messages import TonefitWarning, extra
from ._options import FileOptions, Path
from ._result import Result

with extra("dask", "tonefit.dask"):
    import dask.dataframe
    import distributed
    from dask.utils import parse_bytes

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

__all__ = ["analyze_files"]

_log = logging.getLogger(__name__)


def analyze_files(
    paths_or_glob: Path | Iterable[Path], *, blocksize: int | str | None = None, **options: Unpack[FileOptions]
) -> dask.dataframe.DataFrame:
    """Measures the tones of many recordings, lazily. The rows are those of ``tonefit analyze``, in the same order.

    Small files are grouped into tasks, and a long file that can be seeked is split between frames. The files are
    listed now, and analysed when the DataFrame is computed: on the current `distributed.Client` if there is one, and
    otherwise on the local cores. Every worker needs tonefit, and the files at the same paths.

    A broken file keeps the rows before its fault. It also gets a row with the status ``failed`` and an empty channel,
    and a `TonefitWarning` gives the cause. The job goes on.

    Parameters
    ----------
    paths_or_glob
        A file, a folder, which is searched recursively, a pattern such as ``"archive/**/*.wav"``, or a list of these.
    blocksize
        Bytes of input for one task: a number, or text such as ``"8MiB"``. Default: 1 to 32 MiB, by the archive's size.
    **options
        The keywords of `tonefit.analyze_file`. ``threads`` is for each task, and is 1 by default, since Dask runs a
        task on every core.

    Returns
    -------
    dask.dataframe.DataFrame
        The columns of `tonefit.Result`, in one partition for each task.

    Raises
    ------
    FileNotFoundError
        If a pattern matches nothing, or there is no recording at all.
    ValueError
        If an option is invalid whatever the file.

    Examples
    --------
    >>> analyze_files("archive", frame="1s", top=1).to_parquet("tones", write_index=False)  # doctest: +SKIP
    """
    if options.get("threads") is None:
        options["threads"] = 1
    block = None if blocksize is None else parse_bytes(blocksize)
    if block is not None and block < 1:
        raise ValueError(f"invalid blocksize: {blocksize!r} is less than one byte")
    # This also refuses a bad option here, and not on every worker.
    meta = _analyze([], "", options)
    tasks = _tasks.plan(_tasks.find(paths_or_glob, options), block, options)
    rows: dask.dataframe.DataFrame = dask.dataframe.from_map(
        _analyze, tasks, folder=os.getcwd(), options=options, meta=meta, label="tonefit", enforce_metadata=False
    )
    return rows


def _analyze(parts: Sequence[_tasks.Part], folder: str, options: Mapping[str, object]) -> pandas.DataFrame:
    """One task. Paths are relative to the client's `folder`, which need not be the worker's."""
    ranges = [(os.path.join(folder, part.path), part.first_frame, part.end_frame) for part in parts]
    rows = _engine.analyze_files(ranges, options)
    # What follows from the options would be said of every file.
    routine = [text for kind, text in rows.notes if kind == "option"]
    messages = [f"{routine[0]} (and {len(routine) - 1} more such warnings)"] if len(routine) > 1 else routine
    for kind, text in rows.notes:
        if kind == "tail":
            _log.info("%s", text)
        elif kind != "option":
            messages.append(text)
    for message in (*messages, *map(str, rows.errors)):
        # On a worker, this warns in the client's process too.
        distributed.warn(message, TonefitWarning)
    return Result(rows, [part.path for part in parts]).to_pandas()
