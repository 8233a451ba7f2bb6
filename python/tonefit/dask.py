"""Archives of any size, on a Dask cluster or on the local cores. Needs the extra ``dask``."""

from __future__ import annotations

import collections
import copy
import dataclasses
import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from . import _engine, _lines, _tasks
from ._catalogue import Lines
from ._columns import Columns
from ._lines import LineFileOptions
from ._messages import TonefitWarning, extra
from ._options import DistortionFileOptions, FileOptions
from ._tracker import Tracker
from ._types import Path

with extra("dask", "tonefit.dask"):
    import dask.dataframe
    import distributed
    from dask.delayed import delayed
    from dask.system import CPU_COUNT
    from dask.utils import parse_bytes

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

__all__ = ["analyze_files", "distortion_files", "lines"]

_log = logging.getLogger(__name__)

# The first date in so many files tells whether the column is in UTC.
_DATED_FILES = 16

# Spans of periods that may wait for the client, for each thread that averages them.
_AHEAD = 2

# Whole files and parts of them, or a span of joined ones.
_Task = list[_tasks.Part] | tuple[str, int]
# The spectra of a span of periods, and the notes on its files.
_Averaged = tuple[bytes, list[tuple[str, str]]]


def analyze_files(
    paths_or_glob: Path | Iterable[Path], *, blocksize: int | str | None = None, **options: Unpack[FileOptions]
) -> dask.dataframe.DataFrame:
    """Measures the tones of many recordings, lazily. The rows are those of ``tonefit analyze``, in the same order.

    Small files are grouped into tasks, and a long file that can be seeked is split between frames. The files are
    listed now, and analysed when the DataFrame is computed: on the current `distributed.Client` if there is one, and
    otherwise on the local cores. Every worker needs tonefit, and the files at the same paths.

    A broken file keeps the rows before its fault. It also gets a row with the status ``failed`` and an empty channel,
    and a `TonefitWarning` gives the cause. The job goes on.

    With ``join=True``, all headers are read now, and the tasks are spans of time. A broken file then leaves a seam and
    a warning, but no row.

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
    return _lazily(paths_or_glob, blocksize, dict(options))


def distortion_files(
    paths_or_glob: Path | Iterable[Path],
    *,
    blocksize: int | str | None = None,
    **options: Unpack[DistortionFileOptions],
) -> dask.dataframe.DataFrame:
    """As `analyze_files`, with the keywords and the rows of `tonefit.distortion_file`."""
    return _lazily(paths_or_glob, blocksize, {**options, "_distortion": True})


def lines(
    paths_or_glob: Path | Iterable[Path], *, blocksize: int | str | None = None, **options: Unpack[LineFileOptions]
) -> Lines:
    """Finds the lines of an archive, as `tonefit.lines` does, with the workers averaging spans of whole periods.

    It is not lazy. The client reads all headers, takes the periods' spectra in order, keeps them in a temporary file,
    and finds the lines. The workers are those of the current `distributed.Client` if there is one, and otherwise the
    local cores.

    Parameters
    ----------
    paths_or_glob, blocksize
        As for `analyze_files`. A task has at least one period.
    **options
        The keywords of `tonefit.lines`. ``threads`` is for each task, and is 1 by default.

    Examples
    --------
    >>> lines("hydrophone", frame="10s", period="1h").to_pandas()  # doctest: +SKIP
    """
    _lines.check_keywords(options)
    keywords = {**options, "threads": 1 if options.get("threads") is None else options["threads"]}
    folder = _client_folder()
    paths = [os.path.join(folder, path) for path in _lines.find(paths_or_glob, keywords)]
    shares, collector, notes = _engine.line_shares(paths, _tasks.count_blocks(paths, _bytes(blocksize)), options)
    for averaged, more in _averaged(shares, keywords):
        collector.add(averaged)
        notes += more
    found = collector.finish()
    # A file that several tasks read has the same notes in each.
    notes = [(kind, text.replace(folder, "")) for kind, text in dict.fromkeys([*notes, *found.notes])]
    return Lines(found, found.name.replace(folder, ""), notes)._warned()


def _averaged(shares: Sequence[str], options: Mapping[str, object]) -> Iterator[_Averaged]:
    """The shares' results in order. Only a few are begun ahead, so that they never fill the cluster's memory."""
    client: distributed.Client | None
    try:
        client = distributed.get_client()
    except ValueError:
        client = None
    pool: Executor = ThreadPoolExecutor(CPU_COUNT) if client is None else client.get_executor(pure=False)
    pending: collections.deque[Future[_Averaged]] = collections.deque()
    try:
        for share in shares:
            pending.append(pool.submit(_average, share, options))
            # A cluster may grow meanwhile.
            if len(pending) > _AHEAD * max(CPU_COUNT if client is None else sum(client.nthreads().values()), 1):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
        pool.shutdown(wait=False)


def _average(share: str, options: Mapping[str, object]) -> _Averaged:
    return _engine.average_share(share, options)


def _bytes(blocksize: int | str | None) -> int | None:
    block = None if blocksize is None else parse_bytes(blocksize)
    if block is not None and block < 1:
        raise ValueError(f"invalid blocksize: {blocksize!r} is less than one byte")
    return block


def _client_folder() -> str:
    """It need not be the worker's. It ends in "/./", by which it is known in names and taken off again."""
    return os.path.join(os.getcwd(), ".", "")


def _lazily(
    paths_or_glob: Path | Iterable[Path], blocksize: int | str | None, options: dict[str, Any]
) -> dask.dataframe.DataFrame:
    if isinstance(options.get("frequencies"), Iterator):
        options["frequencies"] = list(options["frequencies"])
    if options.get("threads") is None:
        options["threads"] = 1
    block = _bytes(blocksize)
    if options.get("model") or options.get("residual"):
        raise ValueError("`model` and `residual` are for one input; use analyze_file")
    # This also refuses a bad option here, and not on every worker.
    names = tuple(_engine.analyze_files([], options).names)
    paths = _tasks.find(paths_or_glob, options)
    zones = (_engine.starts_in_utc(path, options) for path in paths[:_DATED_FILES] if "date" in names)
    job = _Job(_client_folder(), options, names, next((z for z in zones if z is not None), False))
    meta = _analyze([], job)
    if "track" in names:
        job = job.before_linking()

    tasks: Sequence[_Task]
    if options.get("join"):
        tasks, notes = _tasks.plan_joined([os.path.join(job.folder, path) for path in paths], block, options)
        _warn(notes, [], job)
    else:
        tasks = _tasks.plan(paths, block, options)
    rows: dask.dataframe.DataFrame = dask.dataframe.from_map(
        _analyze, tasks, job=job, meta=_analyze([], job), label="tonefit", enforce_metadata=False
    )
    if "track" in names:
        # Only the linking is serial: each partition waits for the tracker that the last one leaves.
        tracker, linked = Tracker(options.get("track_gap"), join=bool(options.get("join"))), []
        for partition in rows.to_delayed():
            partition, tracker = delayed(_link, nout=2)(partition, tracker, names)
            linked.append(partition)
        rows = dask.dataframe.from_delayed(linked, meta=meta, verify_meta=False)
    return rows


@dataclasses.dataclass(frozen=True)
class _Job:
    """What all tasks have in common."""

    folder: str
    options: Mapping[str, object]
    columns: tuple[str, ...]
    utc: bool
    with_durations: bool = False

    def before_linking(self) -> _Job:
        chirp = ["chirp"] if self.options.get("chirp") else []
        columns = tuple(name for name in dict.fromkeys([*_engine.COLUMNS, *self.columns, *chirp]) if name != "track")
        options = {**self.options, "tracks": False, "track_gap": None, "columns": columns}
        return dataclasses.replace(self, options=options, columns=columns, with_durations=True)


def _analyze(task: _Task, job: _Job) -> pandas.DataFrame:
    if isinstance(task, tuple):
        rows = _engine.analyze_share(task[0], job.options)
    else:
        ranges = [(os.path.join(job.folder, part.path), part.first_frame, part.end_frame) for part in task]
        rows = _engine.analyze_files(ranges, job.options)
    _warn(rows.notes, rows.errors, job)
    frame = Columns(rows, lambda name: name.removeprefix(job.folder)).to_pandas(job.columns, job.utc)
    return frame.assign(duration=rows.duration) if job.with_durations else frame


def _link(rows: pandas.DataFrame, tracker: Tracker, names: Sequence[str]) -> tuple[pandas.DataFrame, Tracker]:
    # A task may be run again, and must then find its arguments as they were.
    tracker = copy.deepcopy(tracker)
    return rows.assign(track=tracker.link(rows, rows["duration"])).astype({"track": "Int64"})[list(names)], tracker


def _warn(notes: Sequence[tuple[str, str]], errors: Sequence[Exception], job: _Job) -> None:
    # What follows from the options would be said of every file.
    routine = [text for kind, text in notes if kind == "option"]
    messages = [f"{routine[0]} (and {len(routine) - 1} more such warnings)"] if len(routine) > 1 else routine
    for kind, text in notes:
        if kind == "tail":
            _log.info("%s", text.replace(job.folder, ""))
        elif kind != "option":
            messages.append(text)
    for message in (*messages, *map(str, errors)):
        # On a worker, this warns in the client's process too.
        distributed.warn(message.replace(job.folder, ""), TonefitWarning)
