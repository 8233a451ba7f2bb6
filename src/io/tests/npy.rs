use super::*;

fn npy(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}  \n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn two_dimensions_are_samples_by_channels_in_either_order() {
    let data = bytes_of(&[1, 2, 3, 4, 5, 6]);
    assert_eq!(read(&npy("'<i2'", false, "(3, 2)", &data)).numbers(1), [2.0, 4.0, 6.0]);
    assert_eq!(read(&npy("'<i2'", true, "(3L, 2L)", &data)).numbers(1), [4.0, 5.0, 6.0]);
    assert_eq!(read(&npy("'>u2'", false, "(1, 6)", &data)).numbers(0)[5], 6.0 * 256.0);
    assert!(read(&npy("'<i2'", false, "(2, 3)", &data)).warnings.contains("transpose"));
    for fortran in [false, true] {
        assert_all_ways_agree(&npy("'<i2'", fortran, "(40000, 2)", &bytes_of(&counts(80_000))), &ReadOptions::new());
    }
}

#[test]
fn one_row_is_one_sample_when_a_second_channel_is_wanted() {
    let file = npy("'|u1'", false, "(1, 2)", &[7, 8]);
    let wanting = |name| read_with(&file, &ReadOptions::new().wanted_channels([name])).unwrap().values;
    assert_eq!(wanting("1"), [[Some(7.0), Some(8.0)]]);
    assert_eq!(wanting("2"), [[Some(7.0)], [Some(8.0)]]);
}

#[test]
fn complex_numbers_keep_their_parts_in_either_order() {
    let data: Vec<u8> = (1..=8).flat_map(|k| (k as f32).to_be_bytes()).collect();
    assert_eq!(read(&npy("'>c8'", false, "(2, 2)", &data)).numbers(1), [3.0, 4.0, 7.0, 8.0]);
    assert_eq!(read(&npy("'>c8'", true, "(2, 2)", &data)).numbers(1), [5.0, 6.0, 7.0, 8.0]);
}

#[test]
fn long_doubles_of_either_kind_are_told_apart() {
    for bits in [0x1234_5678_9abc_c000_a000_u128 << 48, (0xc000_4000_u128 << 96) + (1 << 63)] {
        let value = read(&npy("'<f16'", false, "(1,)", &bits.to_le_bytes())).numbers(0)[0];
        assert!((value + 2.5).abs() < 1e-14, "{value}");
    }
}

fn structured() -> Vec<u8> {
    npy(
        "[('u', '<i2'), ('tag', '|S1'), ('', '|V1'), ('i', '|u1')]",
        false,
        "(2,)",
        &[1, 0, b'a', 0, 2, 3, 0, b'b', 0, 4],
    )
}

#[test]
fn numeric_fields_are_channels() {
    let found = read(&structured());
    assert_eq!((found.numbers(0), found.numbers(1)), (vec![1.0, 3.0], vec![2.0, 4.0]));
    assert!(found.names == ["u", "i"] && found.warnings.contains("tag"));
}

#[test]
fn a_file_shorter_than_its_header_claims_is_an_error() {
    for (fortran, shape) in [(false, "(125000000000000,)"), (true, "(18446744073709551615, 9)"), (false, "(101,)")] {
        let file = npy("'<f8'", fortran, shape, &[0; 800]);
        assert!(refusal(&file).contains("cut off"));
        assert!(read_piped(&file, &ReadOptions::new()).unwrap_err().with_flags().contains("cut off"));
    }
}

#[test]
fn other_arrays_are_refused_with_a_remedy() {
    assert!(refusal(&npy("'|O'", false, "(2,)", &[0; 16])).contains("not numeric"));
    assert!(refusal(&npy("'|u1'", false, "(2, 2, 2)", &[0; 8])).contains("reshape"));
    assert!(refusal(&npy("'|u1'", false, "(2, 70000)", &[0; 8])).contains("transpose"));
    assert!(refusal(&npy("'|u1'", false, "(0,)", &[])).contains("no samples"));
    assert!(refusal(&npy(&"(".repeat(50_000), false, "(2,)", &[])).contains("damaged"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&npy("'<c8'", true, "(3, 2)", &bytes_of(&counts(24))), "npy");
    assert_survives_damage(&structured(), "npy");
}

#[test]
fn a_second_array_is_told_in_either_order() {
    for fortran in [false, true] {
        let file = npy("'<i2'", fortran, "(300, 2)", &bytes_of(&counts(600))).repeat(2);
        for found in [read(&file), read_piped(&file, &ReadOptions::new()).unwrap()] {
            assert!(found.warnings.contains(&format!("{} bytes follow", file.len() / 2)));
        }
    }
}

#[test]
fn arrays_and_structures_within_a_field_are_channels() {
    let fields = "[('a', '|u1', (2,)), ('tag', '|S1', (2,)), ('in', [('x', '|u1')]), (('Title', 'b'), '|u1')]";
    let file = npy(fields, false, "(2,)", &Vec::from_iter(1..=12));
    let found = read(&file);
    assert_eq!(found.names, ["a.1", "a.2", "in.x", "b"]);
    assert_eq!([1, 2, 3].map(|channel| found.numbers(channel)), [[2.0, 8.0], [5.0, 11.0], [6.0, 12.0]]);
    assert_survives_damage(&file, "npy");
}
