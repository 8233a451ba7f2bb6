use super::*;

/// Two analog channels, which stand for 2x + 1 and x, and one status channel.
pub(super) fn config(year: &str, rates: &str, kind: &str) -> String {
    format!(
        "Station,Relay{year}\n3,2A,1D\n1,IA (A),,,A,2,1,0,-32767,32767\n2,U,,,kV,1,0,0,-32767,32767\n1,Trip,0\n\
         50\n{rates}\n01/02/2020,00:00:00.000000\n01/02/2020,00:00:00.000000\n{kind}\n1\n"
    )
}

fn cff(config: &str, kind: &str, data: &[u8]) -> Vec<u8> {
    let head = format!("--- file type: CFG ---\r\n{config}--- file type: HDR ---\n--- file type: DAT {kind} ---\r\n");
    [head.as_bytes(), data].concat()
}

fn text(year: &str, rates: &str, rows: &str) -> Vec<u8> {
    cff(&config(year, rates, "ASCII"), "ASCII", rows.as_bytes())
}

fn records<const N: usize>(rows: &[(u32, [u8; N])]) -> Vec<u8> {
    let record = |(number, (stamp, value)): (u32, &(u32, [u8; N]))| {
        [&number.to_le_bytes()[..], &stamp.to_le_bytes(), value, value, &[0, 0]].concat()
    };
    (1..).zip(rows).flat_map(record).collect()
}

fn binary<const N: usize>(rates: &str, kind: &str, rows: &[(u32, [u8; N])]) -> Vec<u8> {
    cff(&config(",2013", rates, kind), &format!("{kind}: {}", records(rows).len()), &records(rows))
}

#[test]
fn every_type_of_data_is_scaled_and_has_its_code_for_missing() {
    let rates = "1\n1200,2";
    for file in [
        text("", rates, "1,0,-3,0,0\n2,833,999999,0,1\n\x1a"),
        text(",1999", rates, "1,,-3,0,0\r\n2,,99999,0,1"),
        text(",2013", rates, "1,0, -3.0 ,0,0\n2,833,,0,1\n"),
        binary(rates, "BINARY", &[(0, (-3_i16).to_le_bytes()), (0, i16::MIN.to_le_bytes())]),
        binary(rates, "BINARY32", &[(0, (-3_i32).to_le_bytes()), (0, i32::MIN.to_le_bytes())]),
        binary(rates, "FLOAT32", &[(0, (-3_f32).to_le_bytes()), (0, f32::MIN.to_le_bytes())]),
    ] {
        let found = read(&file);
        assert_eq!(
            (found.rate, &found.values[0][..], &found.warnings[..]),
            (Some(1200.0), &[Some(-5.0), None][..], "")
        );
        assert_eq!(found.names, ["IA", "U"]);
    }
}

#[test]
fn a_pair_opens_through_either_file_in_any_case() {
    let folder = tempfile::tempdir().unwrap();
    let config = write(folder.path(), "a.CFG", config(",1999", "1\n60,1", "ASCII"));
    assert!(read_file(&config).unwrap_err().with_flags().contains("no .dat"));
    let data = write(folder.path(), "a.dat.gz", gzip(b"1,0,4,5,0\n"));
    for (path, companion) in [(&config, &data), (&data, &config)] {
        let reader = Reader::open(path, &ReadOptions::new()).unwrap();
        assert!(same_name(&crate::io::companions(path)[0], companion) && reader.channels()[1].unit() == Some("kV"));
        assert_eq!(contents(reader).unwrap().numbers(0), [9.0]);
    }
}

/// Some file systems find a file under any letter case.
fn same_name(first: &Path, second: &Path) -> bool {
    first.as_os_str().eq_ignore_ascii_case(second)
}

fn stamped() -> Vec<u8> {
    let rows = [0, 625, 1250, 3125, 3750].map(|stamp| ((u32::MAX - 1000).wrapping_add(stamp), [1, 0]));
    binary("0\n0,5", "BINARY", &rows)
}

#[test]
fn timestamps_give_the_rate_and_the_gaps() {
    let (found, one) = (read(&stamped()), Some(1.0));
    assert_eq!((found.rate, &found.values[1][..]), (Some(1600.0), &[one, one, one, None, None, one, one][..]));
    assert_all_ways_agree(&stamped(), &ReadOptions::new());
    assert!(refusal(&binary("0\n0,3", "BINARY", &[(0, [1, 0]); 3])).contains("--rate"));
}

#[test]
fn several_rates_need_a_segment() {
    let rates = "3\n1000,1\n1000,2\n100,5";
    let rows = [1, 2, 3, 4, 5].map(|value| (0, [value, 0]));
    for file in
        [binary(rates, "BINARY", &rows), text(",1999", rates, "1,,0,1,0\n2,,0,2,0\n3,,0,3,0\n4,,0,4,0\n5,,0,5,0\n")]
    {
        assert!(refusal(&file).contains("--segment: 1 (2 samples at 1000 Hz), 2 (3 samples at 100 Hz)"));
        let segment = |number| read_with(&file, &ReadOptions::new().segment(number));
        assert_eq!(segment(1).unwrap().numbers(1), [1.0, 2.0]);
        assert_eq!((segment(2).unwrap().rate, segment(2).unwrap().numbers(1)), (Some(100.0), vec![3.0, 4.0, 5.0]));
        assert!(segment(3).is_err() && segment(0).is_err());
        assert_all_ways_agree(&file, &ReadOptions::new().segment(2));
    }
}

#[test]
fn faults_name_their_line() {
    assert_eq!(refusal(&text(",1999", "1\n50,2", "1,0,1,1,0\n2,0,oops,1,0\n")), "test:17: \"oops\" is not a number");
    assert!(refusal(&text(",1999", "1\nfast,2", "")).starts_with("test:9: expected a sampling rate"));
    assert!(refusal(&text(",1999", "1\n50,1", "1,0,1,1,0,0,0\n")).starts_with("test:16: this row has 7 cells"));
}

#[test]
fn data_that_does_not_fit_the_configuration_is_told() {
    let wider = [7_i32; 9].map(|value| (0, value.to_le_bytes()));
    assert!(refusal(&cff(&config(",1999", "1\n50,9", "BINARY"), "BINARY", &records(&wider))).contains("does not fit"));
    assert!(read(&text(",1999", "1\n50,2", "1,0,1,1,0\n5,0,1,1,0\n")).warnings.contains("jump from 1 to 5"));
    assert!(read(&text(",1999", "1\n50,900000000000", "1,0,1,1,0\n")).warnings.contains("cut off"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&text(",1999", "0\n0,3", "1,0,10,20,0\n2,500,11,21,0\n3,1000,12,22,1\n"), "comtrade");
    assert_survives_damage(&binary("1\n50,3", "FLOAT32", &[(0, 1.5_f32.to_le_bytes()); 3]), "comtrade");
    assert_survives_damage(&stamped(), "comtrade");
}

#[test]
fn lines_may_end_in_any_way() {
    let file = String::from_utf8(text(",1999", "1\n50,2", "1,0,1,5,0\n2,0,1,6,0\n")).unwrap().replace("\r\n", "\n");
    for end in ["\n", "\r\n", "\r"] {
        let found = read(file.replace('\n', end).as_bytes());
        assert_eq!((found.numbers(1), found.warnings), (vec![5.0, 6.0], String::new()));
    }
}

#[test]
fn the_configuration_gives_each_skew_and_the_date() {
    for (year, time_code, date) in [
        ("", "", "2020-01-02T00:00:00"),
        (",1999", "", "2020-02-01T00:00:00"),
        (",2013", "-5h30,x\n", "2020-02-01T05:30:00Z"),
    ] {
        let config = config(year, "1\n50,1", "ASCII").replace("kV,1,0,0", "kV,1,0,62.5") + time_code;
        let reader = open(&cff(&config, "ASCII", b"1,0,1,1,0\n"), &ReadOptions::new()).unwrap();
        assert_eq!(reader.channels().iter().map(|channel| channel.skew()).collect::<Vec<_>>(), [0.0, 62.5e-6]);
        assert_eq!(start(&reader), date);
    }
}

#[test]
fn a_record_may_change_its_rate_for_a_caller_that_heeds_times() {
    let file = |rates| binary(rates, "BINARY", &[1, 2, 3, 4, 5].map(|value| (0, [value, 0])));
    let options = ReadOptions::new().uneven_times(true);
    let reader = open(&file("2\n8,3\n5,5"), &options).unwrap();
    assert!(
        times(&reader)
            .iter()
            .zip([0.0, 0.125, 0.25, 0.45, 0.65])
            .all(|(time, true_time)| (time - true_time).abs() < 1e-15)
    );
    assert_eq!(contents(reader).unwrap().numbers(1), [1.0, 2.0, 3.0, 4.0, 5.0]);
    let found = read_with(&file("2\n8,3\n4,5"), &options).unwrap();
    assert_eq!((found.rate, &found.values[1][2..]), (Some(8.0), &[Some(3.0), None, Some(4.0), None, Some(5.0)][..]));
    assert_eq!(start(&open(&file("2\n8,3\n5,5"), &options.clone().segment(2)).unwrap()), "2020-02-01T00:00:00.45");
    assert_survives_damage_with(&stamped(), &options);
}
