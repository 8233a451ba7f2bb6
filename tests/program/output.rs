//! Formats, and the file that `-o` names.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::Value;

use crate::Bench;

#[test]
fn csv_jsonl_and_parquet_hold_the_same_cells() {
    let bench = Bench::new();
    bench.record("a.f32", 50.2, 600);
    bench.write("silence.f32", [0; 800]);
    for name in ["out.csv", "out.jsonl", "out.parquet"] {
        bench.analyze(0, &format!("a.f32 silence.f32 --frame 200 -o {name}"));
    }
    let (csv, jsonl) = (bench.read("out.csv"), bench.read("out.jsonl"));
    let parquet = SerializedFileReader::new(File::open(bench.path("out.parquet")).unwrap()).unwrap();
    let parquet: Vec<_> = parquet.get_row_iter(None).unwrap().map(Result::unwrap).collect();
    assert!(parquet.len() >= 4 && parquet.len() == jsonl.lines().count() && parquet.len() == csv.lines().count() - 1);
    assert!(csv.ends_with("silence.f32,1,0,0.0,,,,,,,,,,0.0,empty\n"), "{csv}");
    for ((row, line), object) in parquet.iter().zip(csv.lines().skip(1)).zip(jsonl.lines()) {
        assert!(row.get_column_iter().map(|(name, _)| name).eq(csv.lines().next().unwrap().split(',')));
        let object: Value = serde_json::from_str(object).unwrap();
        for ((name, field), cell) in row.get_column_iter().zip(line.split(',')) {
            let same = match field {
                Field::Double(value) => cell.parse() == Ok(*value) && object[name] == *value,
                Field::Long(value) => cell.parse() == Ok(*value) && object[name] == *value,
                Field::Str(text) => cell == text && object[name] == **text,
                _ => *field == Field::Null && cell.is_empty() && object[name].is_null(),
            };
            assert!(same, "{name}: {field}, {cell}, {}", object[name]);
        }
    }
}

#[test]
fn parquet_is_cut_into_row_groups_at_the_same_rows_for_any_threads() {
    let bench = Bench::new();
    bench.write("silence.f32", vec![0; 4 * 16 * 40_000]);
    let [one, three] = [1, 3].map(|threads| {
        bench.analyze(0, &format!("silence.f32 --frame 16 --threads {threads} -o out.parquet"));
        std::fs::read(bench.path("out.parquet")).unwrap()
    });
    assert!(one == three);
    let parquet = SerializedFileReader::new(File::open(bench.path("out.parquet")).unwrap()).unwrap();
    assert!(parquet.metadata().row_groups().iter().map(|group| group.num_rows()).eq([32768, 7232]));
    assert_eq!(parquet.get_row_iter(None).unwrap().map(Result::unwrap).count(), 40_000);
}

#[test]
fn an_input_is_never_replaced_but_an_older_result_is() {
    let bench = Bench::new();
    bench.record("data/a.f32", 50.0, 200);
    bench.analyze(2, "data/a.f32 -o ./data/../data/a.f32").says("-o");
    bench.analyze(2, "data --format csv -o data/a.f32").says("-o");
    let mut piped = bench.command("analyze - --input-format f32 -o data/a.f32");
    assert_eq!(crate::Outcome::of(piped.stdin(File::open(bench.path("data/a.f32")).unwrap())).code, 2);
    assert_eq!(bench.path("data/a.f32").metadata().unwrap().len(), 800);

    for name in ["data/out.csv", "data/out.txt"] {
        bench.analyze(0, &format!("data --frame 20 -o {name}"));
        let first = bench.read(name);
        bench.analyze(0, &format!("data --frame 20 -o {name}")).says("passed over");
        assert_eq!(bench.read(name), first);
    }
}

#[test]
fn a_run_with_no_rows_leaves_the_older_file_and_no_litter() {
    let bench = Bench::new();
    bench.write("out.csv", "precious");
    bench.write(".out.csv.tonefit-partial", "left by a killed run");
    bench.analyze(1, "absent.f32 -o out.csv --plot out.svg").says("absent.f32");
    assert_eq!((bench.read("out.csv").as_str(), bench.list("")), ("precious", vec!["out.csv".to_owned()]));
}

#[test]
fn a_picture_comes_beside_the_rows() {
    let bench = Bench::new();
    bench.record("a.f32", 50.0, 1000);
    assert!(bench.analyze(0, "a.f32 --plot one.svg").stdout.contains("frequency (Hz)"));
    bench.analyze(0, "a.f32 --frame 100 --plot many.svg");
    assert!(bench.read("one.svg").to_lowercase().contains("residual") && bench.read("many.svg").contains("10 frames"));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let bench = Bench::new();
    bench.write("silence.f32", vec![0; 4 * 16 * 100_000]);
    let mut command = bench.command("analyze silence.f32 --rate 1 --frame 16 --format csv");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_in_every_format() {
    let bench = Bench::new();
    bench.record("a.f32", 50.0, 200);
    for format in ["table", "csv", "jsonl", "parquet"] {
        bench.analyze(1, &format!("a.f32 --format {format} -o /dev/full")).says("cannot write /dev/full");
    }
}

#[cfg(unix)]
#[test]
fn links_devices_and_permissions_are_kept() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let bench = Bench::new();
    bench.record("a.f32", 50.0, 200);
    let rows = bench.analyze(0, "a.f32 --format csv -o /dev/stdout").stdout;
    let mode = |name| bench.path(name).metadata().unwrap().permissions().mode() & 0o777;

    symlink("real.csv", bench.path("link.csv")).unwrap();
    bench.analyze(0, "a.f32 -o link.csv");
    assert!(bench.path("link.csv").is_symlink() && bench.read("real.csv") == rows);
    assert_eq!(mode("real.csv"), mode("a.f32"));

    fs::set_permissions(bench.path("real.csv"), Permissions::from_mode(0o600)).unwrap();
    bench.analyze(0, "a.f32 -o real.csv");
    assert_eq!(mode("real.csv"), 0o600);
}

#[cfg(unix)]
#[test]
fn a_file_name_stays_text() {
    let bench = Bench::new();
    bench.record("=\x1b[2J.f32", 50.0, 200);
    let table = bench.analyze(0, "=\x1b[2J.f32 --frame 150");
    assert!(table.stdout.starts_with(r"=\u{1b}[2J.f32") && !table.says("the last 50").stderr.contains('\x1b'));
    assert_eq!(bench.analyze(0, "=\x1b[2J.f32 --format csv").column("file")[0], "'=\x1b[2J.f32");
}
