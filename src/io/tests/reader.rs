use super::*;
use crate::io::ReadErrorKind;

fn raw(format: &str) -> ReadOptions {
    ReadOptions::new().format(format.parse().unwrap())
}

#[test]
fn a_reader_can_move_between_threads() {
    let reader = open(&[0, 64], &raw("s16")).unwrap();
    assert_eq!(std::thread::spawn(|| contents(reader)).join().unwrap().unwrap().numbers(0), [0.5]);
}

#[test]
fn raw_samples_are_scaled_and_have_no_rate() {
    let found = read_with(&[0, 128, 192, 64], &raw("cu8")).unwrap();
    assert_eq!((found.numbers(0), found.rate), (vec![-1.0, 0.0, 0.5, -0.5], None));
    assert_all_ways_agree(&bytes_of(&counts(80_000)), &raw("cs16"));
}

#[test]
fn half_a_sample_at_the_end_is_told() {
    let bytes = &bytes_of(&counts(1000))[..1999];
    for found in [read_with(bytes, &raw("s16")), read_piped(bytes, &raw("s16"))].map(Result::unwrap) {
        assert!(found.values[0].len() == 999 && found.warnings.contains("cut off"));
    }
}

#[test]
fn a_marker_matches_as_stored_or_as_read() {
    let missing =
        |bytes: &[u8], format, marker| read_with(bytes, &raw(format).missing(marker)).unwrap().values.remove(0);
    assert_eq!(missing(&bytes_of(&[-32768, 0]), "s16", -32768.0), [None, Some(0.0)]);
    assert_eq!(missing(&bytes_of(&[-32768, 16384]), "s16", 0.5), [Some(-1.0), None]);
    assert_eq!(missing(&9.99_f32.to_le_bytes(), "f32", 9.99), [None]);
    assert_eq!(missing(&bytes_of(&[7, 7, 0, 7]), "cs16", 7.0), [None, None, Some(0.0), Some(7.0 / 32768.0)]);
}

#[test]
fn the_rate_option_overrides_the_file_and_must_be_a_rate() {
    let file = wav::mono(&[1, 2]);
    assert_eq!(read_with(&file, &ReadOptions::new().sample_rate(2.5)).unwrap().rate, Some(2.5));
    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(
            open(&file, &ReadOptions::new().sample_rate(rate)).unwrap_err().kind(),
            ReadErrorKind::InvalidOption
        );
    }
}

#[test]
fn content_outranks_the_format_option_which_outranks_the_extension() {
    let found = read_with(&wav::mono(&[16384]), &raw("cu8")).unwrap();
    assert!(found.numbers(0) == [0.5] && found.warnings.contains("--input-format"));
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "a.cu8", [0, 64]);
    assert_eq!(read_file(&path).unwrap().numbers(0), [-1.0, -0.5]);
    assert_eq!(contents(Reader::open(&path, &raw("s16")).unwrap()).unwrap().numbers(0), [0.5]);
}

#[test]
fn what_is_not_read_is_refused_with_a_remedy() {
    assert!(refusal(&[]).contains("empty"));
    assert!(refusal(&gzip(&[])).contains("empty"));
    assert!(refusal(&bytes_of(&counts(100))).contains("--input-format"));
    assert!(refusal(b"wvpk\0\x02").contains("WAV or FLAC"));
    let error = read_file(Path::new("no/such.wav")).unwrap_err();
    assert_eq!((error.kind(), error.file()), (ReadErrorKind::Io(std::io::ErrorKind::NotFound), "no/such.wav"));
}

#[test]
fn buffers_of_the_wrong_kind_are_an_error() {
    let mut reader = open(&[0; 4], &raw("cu8")).unwrap();
    assert!(reader.read(1, &mut [Samples::Real(Vec::new())]).is_err() && reader.read(1, &mut []).is_err());
    assert_eq!(reader.read(usize::MAX, &mut reader.buffers()).unwrap(), 2);
}

#[test]
fn a_damaged_gzip_fails_its_checksum() {
    let mut packed = gzip(&wav::mono(&counts(5000)));
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert!(refusal(&packed).contains("damaged"));
    assert_survives_damage(&gzip(&wav::mono(&counts(400))), "wav");
}

#[test]
fn an_endless_pipe_is_read_as_it_arrives() {
    let mut reader = Reader::from_read(std::io::repeat(192), "test", &raw("u8")).unwrap();
    let mut buffers = reader.buffers();
    assert_eq!((reader.skip(200_000).unwrap(), reader.read(3, &mut buffers).unwrap()), (200_000, 3));
    assert_eq!((buffers, reader.length()), (vec![Samples::Real(vec![0.5; 3])], None));
}

#[test]
fn gzip_may_have_several_members_and_be_padded_with_zeros() {
    let bytes = bytes_of(&counts(3000));
    for padding in [0, 1, 512, 100_000] {
        let file = [gzip(&bytes[..999]), vec![0; padding], gzip(&bytes[999..]), vec![0; padding]].concat();
        let found = read_with(&file, &raw("s16")).unwrap();
        assert_eq!((found.numbers(0), found.warnings), (scaled(&counts(3000)), String::new()));
    }
}

#[test]
fn messages_name_the_librarys_options_unless_flags_are_asked_for() {
    let input = Input::from_bytes("a --rate", wav::mono(&[1]));
    let error = Reader::new(input, &ReadOptions::new().sample_rate(0.0)).unwrap_err();
    assert!(
        error.message().starts_with("`sample_rate` must") && error.to_string().starts_with("a --rate: `sample_rate`")
    );
    assert!(error.with_flags().starts_with("a --rate: --rate must"));
}
