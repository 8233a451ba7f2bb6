use super::*;

fn element(kind: u32, body: &[u8]) -> Vec<u8> {
    let size = body.len() as u32;
    let tag = if size <= 4 {
        (size << 16 | kind).to_le_bytes().to_vec()
    } else {
        [kind, size].map(u32::to_le_bytes).concat()
    };
    let mut bytes = [&tag[..], body].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn array(name: &str, flags: u32, shape: &[u32], parts: &[Vec<u8>]) -> Vec<u8> {
    let shape: Vec<u8> = shape.iter().flat_map(|size| size.to_le_bytes()).collect();
    let flags = element(6, &u64::from(flags).to_le_bytes());
    element(14, &[flags, element(5, &shape), element(1, name.as_bytes()), parts.concat()].concat())
}

fn doubles(values: &[f64]) -> Vec<u8> {
    element(9, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

fn vector(name: &str, values: &[f64]) -> Vec<u8> {
    array(name, 6, &[1, values.len() as u32], &[doubles(values)])
}

fn compressed(element: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(element).unwrap();
    let bytes = encoder.finish().unwrap();
    [[15, bytes.len() as u32].map(u32::to_le_bytes).concat(), bytes].concat()
}

fn mat(elements: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), elements.concat()].concat()
}

fn mixed() -> Vec<u8> {
    let note = array("note", 4, &[1, 2], &[element(16, b"hi")]);
    let complex = array("z", 0x806, &[2, 1], &[doubles(&[0.5, 1.5]), element(3, &bytes_of(&[-1, 2]))]);
    mat(&[vector("x", &[1.0, 2.0]), note, compressed(&vector("Fs", &[48e3])), compressed(&complex)])
}

#[test]
fn vectors_are_channels_and_fs_is_the_rate() {
    let found = read(&mixed());
    assert_eq!((found.numbers(0), found.numbers(1)), (vec![1.0, 2.0], vec![0.5, -1.0, 1.5, 2.0]));
    assert!(found.names == ["x", "z"] && found.rate == Some(48e3) && found.warnings.is_empty());
}

#[test]
fn a_matrix_has_a_channel_in_each_column_unless_the_times_say_otherwise() {
    let matrix = |shape: &[u32]| array("m", 6, shape, &[doubles(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])]);
    let found = read(&mat(&[matrix(&[3, 2])]));
    assert!(found.names == ["1", "2"] && found.numbers(1) == [4.0, 5.0, 6.0]);
    let found = read(&mat(&[matrix(&[2, 3]), vector("t", &[0.1, 0.2, 0.3]), vector("y", &[0.0; 3])]));
    assert!(found.names == ["m.1", "m.2", "y"] && found.numbers(1) == [2.0, 4.0, 6.0] && found.rate == Some(10.0));
    let long = array("m", 10, &[300_000, 2], &[element(3, &bytes_of(&counts(600_000)))]);
    assert_all_ways_agree(&mat(&[compressed(&long)]), &ReadOptions::new());
}

#[test]
fn times_give_the_rate_and_the_gaps() {
    let timed = |name, times: &[f64]| mat(&[vector(name, times), vector("x", &[1.0, 2.0, 3.0, 4.0])]);
    let file = timed("t", &[0.0, 0.5, 2.0, 2.5]);
    assert_eq!(read(&file).values, [[Some(1.0), Some(2.0), None, None, Some(3.0), Some(4.0)]]);
    assert!(read(&file).rate == Some(2.0) && !open(&file, &ReadOptions::new()).unwrap().time_is_seconds());
    assert_all_ways_agree(&file, &ReadOptions::new());
    assert_eq!(read_with(&file, &ReadOptions::new().time_column(false)).unwrap().names, ["t", "x"]);

    let uneven = [0.0, 1.0, 2.5, 3.5];
    assert!(refusal(&timed("t", &uneven)).contains("uneven"));
    assert!(read_with(&timed("t", &uneven), &ReadOptions::new().sample_rate(1.0)).unwrap().warnings.contains("uneven"));
    assert_eq!(read(&timed("T", &uneven)).names, ["x", "T"]);
}

#[test]
fn of_vectors_of_different_lengths_the_wanted_or_the_longest_are_read() {
    let file = mat(&[vector("short", &[1.0, 2.0]), vector("long", &[3.0, 4.0, 5.0])]);
    assert!(read(&file).names == ["long"] && read(&file).warnings.contains("short (2)"));
    let wanting = |names: &[&str]| read_with(&file, &ReadOptions::new().wanted_channels(names.iter().copied()));
    assert_eq!(wanting(&["SHORT"]).unwrap().numbers(0), [1.0, 2.0]);
    assert!(wanting(&["short", "long"]).unwrap_err().to_string().contains("differ in length"));
}

#[test]
fn other_versions_and_contents_are_refused_with_a_remedy() {
    let mut hdf5 = mat(&[]);
    hdf5[125] = 2;
    assert!(refusal(&hdf5).contains("7.3") && refusal(&hdf5).contains("save -v7"));
    let level_4 = read_with(&[0; 40], &ReadOptions::new().format("mat".parse().unwrap()));
    assert!(level_4.unwrap_err().to_string().contains("version 4"));
    assert!(refusal(&mat(&[array("s", 2, &[1, 1], &[])])).contains("save -struct"));
    assert!(refusal(&mat(&[array("x", 6, &[1 << 30, 1], &[doubles(&[1.0])])])).contains("do not match"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&mixed(), "mat");
    assert_survives_damage(&mat(&[vector("t", &[0.0, 1.0, 3.0]), vector("x", &[1.0, 2.0, 3.0])]), "mat");
}
