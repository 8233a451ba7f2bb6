use super::*;
use crate::io::{Role, classify};

fn metadata(global: &str, captures: &str) -> String {
    format!(
        r#"{{"global": {{"core:datatype": "ri16_le", "core:sample_rate": 2e6{global}}}, "captures": [{captures}]}}"#
    )
}

fn member(name: &str, body: &[u8]) -> Vec<u8> {
    let (mut builder, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
    header.set_size(body.len() as u64);
    builder.append_data(&mut header, name, body).unwrap();
    builder.get_ref().clone()
}

fn archive(global: &str, captures: &str, counts: &[i16]) -> Vec<u8> {
    let long_name = format!("a/{}.sigmf-data", "a".repeat(100));
    [member("a/a.sigmf-meta", metadata(global, captures).as_bytes()), member(&long_name, &bytes_of(counts))].concat()
}

#[test]
fn a_pair_opens_through_either_file() {
    let folder = tempfile::tempdir().unwrap();
    let data = write(folder.path(), "a.b.sigmf-data", bytes_of(&[1, 2, 3, 4]));
    assert!(read_file(&data).unwrap_err().with_flags().contains("--input-format"));
    let text = write(folder.path(), "a.b.sigmf-meta", metadata(r#", "core:num_channels": 2"#, ""));
    for (path, companion) in [(&text, &data), (&data, &text)] {
        let reader = Reader::open(path, &ReadOptions::new()).unwrap();
        assert_eq!((crate::io::companions(path), reader.sample_rate()), (vec![companion.clone()], Some(2e6)));
        assert_eq!(contents(reader).unwrap().numbers(1), scaled(&[2, 4]));
    }
}

#[test]
fn a_dataset_must_lie_beside_its_metadata() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "b.bin", bytes_of(&[5]));
    let naming = |name| {
        read_file(&write(folder.path(), "a.sigmf-meta", metadata(&format!(r#", "core:dataset": "{name}""#), "")))
    };
    assert_eq!(naming("b.bin").unwrap().numbers(0), scaled(&[5]));
    assert!(naming("../b.bin").unwrap_err().with_flags().contains("same folder"));
}

#[test]
fn an_archive_is_read_in_place() {
    let file = archive("", "", &counts(40_000));
    assert_eq!(read(&file).numbers(0), scaled(&counts(40_000)));
    assert_all_ways_agree(&file, &ReadOptions::new());
    assert!(refusal(&[file.clone(), file].concat()).contains("unpack"));
}

fn with_headers() -> Vec<u8> {
    let captures = r#"{"core:sample_start": 10, "core:header_bytes": 2, "core:frequency": 1e9},
                      {"core:sample_start": 12, "core:header_bytes": 4, "core:frequency": 2e9}"#;
    archive(r#", "core:offset": 10, "core:trailing_bytes": 2"#, captures, &[-1, 1, 2, -1, -1, 3, -1])
}

#[test]
fn retuned_captures_are_told_and_can_be_read_alone() {
    let found = read(&with_headers());
    assert!(found.numbers(0) == scaled(&[1, 2, 3]) && found.warnings.contains("--segment"));
    let found = read_with(&with_headers(), &ReadOptions::new().segment(2)).unwrap();
    assert!(found.numbers(0) == scaled(&[3]) && found.warnings.is_empty());
}

#[test]
fn samples_lost_between_captures_are_missing() {
    let captures =
        r#"{"core:sample_start": 0, "core:global_index": 50}, {"core:sample_start": 1, "core:global_index": 53}"#;
    let file = archive("", captures, &[0, 0]);
    assert_eq!(read(&file).values, [[Some(0.0), None, None, Some(0.0)]]);
    assert!(read(&file).warnings.contains("in all: 2") && !read(&file).warnings.contains("--segment"));
    assert_all_ways_agree(&file, &ReadOptions::new());
}

#[test]
fn bad_metadata_names_its_line() {
    let file = [member("a.sigmf-meta", b"{\n\"global\": {}\n}"), member("a.sigmf-data", b"")].concat();
    assert!(refusal(&file).starts_with("test:2: not valid SigMF metadata: missing field `core:datatype`"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&with_headers(), "sigmf");
}

#[test]
fn a_dataset_of_another_format_belongs_to_its_metadata_in_a_folder_and_in_an_archive() {
    let text = metadata(r#", "core:dataset": "take.wav""#, r#"{"core:sample_start": 0, "core:header_bytes": 44}"#);
    let take = wav::mono(&[5, 6]);
    for name in ["take.sigmf-meta", "notes.sigmf-meta"] {
        let folder = tempfile::tempdir().unwrap();
        let paths = [(name, text.as_bytes()), ("take.wav", &take), ("other.wav", &take)];
        let paths = paths.map(|(name, bytes)| write(folder.path(), name, bytes));
        let roles = paths.map(|path| classify(path, &ReadOptions::new()));
        assert_eq!(roles, [Role::Recording, Role::Companion, Role::Recording]);
    }
    let file = [member("a/take.wav", &take), member("a/a.sigmf-meta", text.as_bytes())].concat();
    assert_eq!(read(&file).numbers(0), scaled(&[5, 6]));
}

#[test]
fn an_offset_is_no_loss_of_samples() {
    for (first, second, index, length) in [(1000, 1002, 1002, 4), (0, 2, 1002, 4), (0, 2, 2, 4), (1000, 1002, 1005, 7)]
    {
        let captures = format!(
            r#"{{"core:sample_start": {first}}}, {{"core:sample_start": {second}, "core:global_index": {index}}}"#
        );
        let found = read(&archive(r#", "core:offset": 1000"#, &captures, &[1, 2, 3, 4]));
        assert_eq!((found.values[0].len(), found.warnings.is_empty()), (length, length == 4));
    }
}

#[test]
fn a_new_tuning_or_a_jump_of_the_date_is_a_seam() {
    let captures = [
        (0, 1, "00.000000"),
        // This one follows at once, at 2 MHz.
        (20, 1, "00.000010"),
        (40, 2, "00.000020"),
        (60, 2, "30.000030"),
        (80, 2, "10.000000"),
    ];
    let captures = captures.map(|(start, frequency, second)| {
        format!(r#"{{"core:sample_start": {start}, "core:frequency": {frequency}, "core:datetime": "2024-04-08T18:00:{second}Z"}}"#)
    });
    let file = archive("", &captures.join(","), &counts(100));
    let mut reader = open(&file, &ReadOptions::new().seams(true)).unwrap();
    assert!(reader.take_warnings().is_empty() && start(&reader) == "2024-04-08T18:00:00Z");
    let expected = [(40, 20e-6, 20e-6), (60, 30.00003, 30.00003), (80, 30.00004, 10.0)];
    assert_eq!(reader.seams().len(), expected.len());
    for (seam, (sample, time, since)) in reader.seams().iter().zip(expected) {
        let found = seam.date.unwrap().since(reader.start().unwrap());
        assert!(seam.sample == sample && (seam.time - time).abs() < 1e-9 && (found - since).abs() < 2e-9, "{seam:?}");
    }
    assert_eq!(start(&open(&file, &ReadOptions::new().segment(4)).unwrap()), "2024-04-08T18:00:30.00003Z");
}
