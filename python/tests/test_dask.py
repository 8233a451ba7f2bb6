import gzip
import json
import os
import signal
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import tonefit
from tonefit.dask import analyze_files

OPTIONS = {"rate": 1000, "frame": 200, "hop": 150, "blocksize": "32KiB"}
FLAGS = ["--rate", 1000, "--frame", 200, "--hop", 150]


@pytest.fixture(scope="module")
def archive(tmp_path_factory, tones):
    """Long files of three kinds, twelve short ones, and one that is no recording."""
    folder = tmp_path_factory.mktemp("data") / "archive"
    (folder / "short").mkdir(parents=True)
    np.save(folder / "long.npy", np.column_stack([tones(10_000), tones(10_000, seed=1)]))
    (folder / "packed.f64.gz").write_bytes(gzip.compress(tones(6000).astype("<f8").tobytes()))
    (tones(9000) * np.exp(0.5j * np.arange(9000))).astype("<c8").tofile(folder / "radio.sigmf-data")
    meta = {"global": {"core:datatype": "cf32_le", "core:version": "1.0.0"}, "captures": [], "annotations": []}
    (folder / "radio.sigmf-meta").write_text(json.dumps(meta))
    for index in range(12):
        np.save(folder / "short" / f"{index:02}.npy", tones(500, seed=index))
    (folder / "README.md").write_text("Not a recording.")
    return folder


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2, timeout=120)
        yield client


def test_small_files_are_grouped_and_seekable_ones_split(archive):
    rows = analyze_files(archive, **OPTIONS)
    files = [sorted({Path(file).name for file in part.compute().file}) for part in rows.partitions]
    assert files[:9] == [["long.npy"]] * 5 + [["packed.f64.gz"]] + [["radio.sigmf-meta"]] * 3
    assert [len(names) for names in files[9:]] == [3, 3, 3, 3]
    assert analyze_files(archive / "long.npy", rate=1000, blocksize=1000).npartitions == 1


@pytest.mark.parametrize("blocksize", [None, "32KiB", 1])
def test_the_local_scheduler_gives_the_programs_rows(archive, assert_as_program, blocksize):
    rows = analyze_files(archive, **{**OPTIONS, "blocksize": blocksize})
    table = rows.compute()
    assert table.dtypes.equals(rows.dtypes)
    assert_as_program(table, archive, *FLAGS)


def test_the_chance_of_a_false_tone_reaches_the_tasks(archive, assert_as_program):
    table = analyze_files(archive, **OPTIONS, false_alarm=0.2).compute()
    assert_as_program(table, archive, *FLAGS, "--false-alarm", "0.2")


@pytest.mark.parametrize("pattern", ["**/*.npy", "**", "*"])
def test_a_pattern_gives_each_recording_once(archive, pattern):
    files = analyze_files(str(archive / "short" / pattern), rate=1000, top=1).file.compute()
    assert list(files) == [str(archive / "short" / f"{index:02}.npy") for index in range(12)]


def test_files_are_analysed_only_when_computed(tmp_path, tones):
    np.save(tmp_path / "x.npy", np.zeros(500))
    rows = analyze_files(tmp_path, rate=1000, top=1)
    np.save(tmp_path / "x.npy", tones(500))
    assert list(rows.frequency.compute()) == pytest.approx([50.2], abs=0.01)


def test_what_no_worker_could_do_is_refused_at_once(archive, tmp_path):
    with pytest.raises(ValueError, match="invalid hop"):
        analyze_files(archive, frame=100, hop=0)
    with pytest.raises(ValueError, match="invalid blocksize"):
        analyze_files(archive, blocksize=0)
    with pytest.raises(ValueError, match="mount the storage"):
        analyze_files("s3://bucket/archive")
    with pytest.raises(FileNotFoundError, match="no file matches"):
        analyze_files(archive / "*.wav")
    with pytest.raises(FileNotFoundError, match="no recording"):
        analyze_files(tmp_path)


def test_a_task_uses_one_thread(archive, monkeypatch):
    threads, engine = [], tonefit._engine.analyze_files

    def spy(parts, options):
        threads.append(options["threads"])
        return engine(parts, options)

    monkeypatch.setattr(tonefit._engine, "analyze_files", spy)
    analyze_files(archive / "short", rate=1000).compute()
    assert set(threads) == {1}


def test_a_cluster_writes_the_programs_rows(archive, client, assert_as_program, tmp_path, monkeypatch):
    # The workers are in another folder.
    monkeypatch.chdir(archive.parent)
    rows = analyze_files("archive", **OPTIONS)
    assert_as_program(rows.compute(), "archive", *FLAGS)
    rows.to_parquet(tmp_path / "tones", write_index=False)
    parts = [pd.read_parquet(tmp_path / "tones" / f"part.{index}.parquet") for index in range(rows.npartitions)]
    assert_as_program(pd.concat(parts), "archive", *FLAGS)


def test_a_broken_file_is_a_failed_row_and_a_warning_on_the_client(client, assert_as_program, tmp_path, tones):
    np.save(tmp_path / "a.npy", tones(500))
    (tmp_path / "b.wav").write_bytes(b"RIFF\0\0\0\0WAVEfmt ")
    np.save(tmp_path / "c.npy", tones(500))
    heard = threading.Event()
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda text, kind, *_: (
            kind is tonefit.TonefitWarning and "b.wav" in str(text) and heard.set()
        )
        table = analyze_files(tmp_path, **OPTIONS).compute()
        assert heard.wait(60)
    failed = table.status == "failed"
    assert table[failed][["file", "channel", "frame"]].to_numpy().tolist() == [[str(tmp_path / "b.wav"), "", 0]]
    assert_as_program(table[~failed], tmp_path, *FLAGS, exit_code=1)


def test_a_killed_worker_changes_no_bit(archive, client, assert_as_program, tmp_path):
    def die_once_midway(part):
        (tmp_path / f"done-{os.getpid()}-{part.file.iloc[0][-6:]}-{part.frame.iloc[0]}").touch()
        # By its third task, a worker holds results that are lost with it.
        if len(list(tmp_path.glob(f"done-{os.getpid()}-*"))) == 3:
            try:
                (tmp_path / "killed").symlink_to(str(os.getpid()))
            except FileExistsError:
                return part
            os.kill(os.getpid(), signal.SIGKILL)
        return part

    rows = analyze_files(archive, **OPTIONS)
    table = rows.map_partitions(die_once_midway, meta=rows.dtypes.to_dict()).compute()
    assert int(os.readlink(tmp_path / "killed")) not in client.run(os.getpid).values()
    assert len(list(tmp_path.glob("done-*"))) > rows.npartitions
    assert_as_program(table, archive, *FLAGS)
