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
    assert_eq!(times(&open(&timed("t", &uneven), &ReadOptions::new().uneven_times(true)).unwrap()), uneven);
    assert_eq!(read(&timed("T", &uneven)).names, ["x", "T"]);
}

#[test]
fn of_vectors_of_different_lengths_the_wanted_or_the_longest_are_read() {
    let file = mat(&[vector("short", &[1.0, 2.0]), vector("long", &[3.0, 4.0, 5.0])]);
    assert!(read(&file).names == ["long"] && read(&file).warnings.contains("short (2)"));
    let wanting = |names: &[&str]| read_with(&file, &ReadOptions::new().wanted_channels(names.iter().copied()));
    assert_eq!(wanting(&["SHORT"]).unwrap().numbers(0), [1.0, 2.0]);
    assert!(wanting(&["short", "long"]).unwrap_err().with_flags().contains("differ in length"));
}

#[test]
fn other_contents_are_refused_with_a_remedy() {
    assert!(
        read_with(&[0; 40], &ReadOptions::new().format("mat".parse().unwrap()))
            .unwrap_err()
            .message()
            .contains("save -v7")
    );
    assert!(refusal(&mat(&[array("c", 1, &[1, 1], &[vector("", &[1.0, 2.0])])])).contains("c (a cell array)"));
    assert!(refusal(&mat(&[array("x", 6, &[1 << 30, 1], &[doubles(&[1.0])])])).contains("do not match"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&mixed(), "mat");
    assert_survives_damage(&mat(&[vector("t", &[0.0, 1.0, 3.0]), vector("x", &[1.0, 2.0, 3.0])]), "mat");
}

fn structure(name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let names: String = fields.iter().map(|(name, _)| format!("{name:\0<8}")).collect();
    let mut parts = vec![element(5, &8_u32.to_le_bytes()), element(1, names.as_bytes())];
    parts.extend(fields.iter().map(|(_, array)| array.clone()));
    array(name, 2, &[1, 1], &parts)
}

#[test]
fn a_structures_fields_are_variables_with_the_rate_that_is_nearest() {
    let take = |name, rate| structure(name, &[("x", vector("", &[1.0, 2.0, rate])), ("sr", vector("", &[rate]))]);
    let outer = structure("rec", &[("none", element(14, &[])), ("a", take("", 50.0))]);
    for outer in [compressed(&outer), outer] {
        let file = mat(&[vector("limits", &[0.0, 1.0]), vector("fs", &[7.0]), outer, take("b", 60.0)]);
        let found = read(&file);
        assert!(found.names == ["rec.a.x"] && found.rate == Some(50.0) && found.numbers(0) == [1.0, 2.0, 50.0]);
        assert!(found.warnings.contains("limits (2), b.x (3)"));
        assert_eq!(read_with(&file, &ReadOptions::new().wanted_channels(["B.x"])).unwrap().rate, Some(60.0));
        assert_survives_damage(&mat(&[compressed(&take("b", 60.0))]), "mat");
    }
    let settings = structure("info", &[("Fs", vector("", &[9.0]))]);
    assert_eq!(read(&mat(&[settings, vector("x", &[1.0, 2.0])])).rate, Some(9.0));
    assert_survives_damage(&mat(&[take("b", 60.0)]), "mat");
}

#[test]
fn cells_and_sparse_arrays_as_long_as_the_signal_are_named() {
    let cell = |name, values: &[f64]| array(name, 1, &[1, 2], &[vector("", values), vector("", values)]);
    let file = mat(&[vector("x", &[1.0; 4]), cell("c", &[1.0; 2]), cell("short", &[1.0]), array("s", 5, &[9, 1], &[])]);
    assert!(read(&file).warnings.contains("in c (a cell array), s (a sparse array) are not read"));
}

#[test]
fn level_4_is_read_in_either_byte_order_and_has_its_step_in_tinterval() {
    let matrix = |big: bool, code: u32, name: &str, count: u32, numbers: Vec<u8>| {
        let header = [code + 1000 * u32::from(big), count, 1, 0, name.len() as u32 + 1];
        [
            header.map(if big { u32::to_be_bytes } else { u32::to_le_bytes }).concat(),
            format!("{name}\0").into_bytes(),
            numbers,
        ]
        .concat()
    };
    let step = matrix(true, 10, "Tinterval", 1, 1e-3_f32.to_be_bytes().to_vec());
    let signal = matrix(false, 30, "A", 3, bytes_of(&[1, -2, 3]));
    let file = [step, matrix(false, 51, "note", 3, b"abc".to_vec()), signal].concat();
    let found = read(&file);
    assert!(found.names == ["A"] && found.rate == Some(1000.0) && found.numbers(0) == [1.0, -2.0, 3.0]);
    assert_all_ways_agree(&file, &ReadOptions::new());
    assert_survives_damage(&file, "mat");
}
