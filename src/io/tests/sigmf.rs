use super::*;

fn metadata(global: &str, captures: &str) -> String {
    format!(
        r#"{{"global": {{"core:datatype": "ri16_le", "core:sample_rate": 2e6{global}}}, "captures": [{captures}]}}"#
    )
}

fn member(name: &str, kind: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = format!("{name:\0<124}{:011o}", body.len()).into_bytes();
    bytes.resize(512, 0);
    bytes[156] = kind;
    bytes[257..262].copy_from_slice(b"ustar");
    bytes.extend(body);
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

fn archive(global: &str, captures: &str, counts: &[i16]) -> Vec<u8> {
    let text = member("a/a.sigmf-meta", b'0', metadata(global, captures).as_bytes());
    [text, member("", b'x', b"24 path=a/a.sigmf-data\n"), member("a/a.sig", b'0', &bytes_of(counts))].concat()
}

#[test]
fn a_pair_opens_through_either_file() {
    let folder = tempfile::tempdir().unwrap();
    let data = write(folder.path(), "a.b.sigmf-data", bytes_of(&[1, 2, 3, 4]));
    assert!(read_file(&data).unwrap_err().to_string().contains("--input-format"));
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
    assert!(naming("../b.bin").unwrap_err().to_string().contains("same folder"));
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
    let file = [member("a.sigmf-meta", b'0', b"{\n\"global\": {}\n}"), member("a.sigmf-data", b'0', b"")].concat();
    assert!(refusal(&file).starts_with("test:2: not valid SigMF metadata: missing field `core:datatype`"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&with_headers(), "sigmf");
}
