use super::*;

fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

/// The fields of a `fmt ` chunk at 8000 Hz.
fn format(tag: u16, channels: u16, bits: u16, block: u16) -> Vec<u8> {
    let rates = [8000, 8000 * u32::from(block)].map(u32::to_le_bytes).concat();
    [[tag, channels].map(u16::to_le_bytes).concat(), rates, [block, bits].map(u16::to_le_bytes).concat()].concat()
}

fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat())
}

fn wav(format: &[u8], data: &[u8]) -> Vec<u8> {
    riff(&[chunk(b"fmt ", format), chunk(b"data", data)])
}

pub(super) fn mono(counts: &[i16]) -> Vec<u8> {
    wav(&format(1, 1, 16, 2), &bytes_of(counts))
}

fn claiming(mut file: Vec<u8>, size: u32) -> Vec<u8> {
    file[40..44].copy_from_slice(&size.to_le_bytes());
    file
}

#[test]
fn channels_are_split_and_scaled() {
    let found = read(&wav(&format(1, 2, 24, 6), &[0, 0, 0x40, 0, 0, 0x80, 0, 0, 0xe0, 0, 0, 0]));
    assert_eq!(
        (found.rate, &found.names[..], &found.warnings[..]),
        (Some(8000.0), &["1", "2"].map(String::from)[..], "")
    );
    assert_eq!([found.numbers(0), found.numbers(1)], [[0.5, -0.25], [-1.0, 0.0]]);
    assert_eq!(read(&wav(&format(1, 1, 8, 1), &[0, 192, 128])).numbers(0), [-1.0, 0.5, 0.0]);
    assert_eq!(read(&wav(&format(3, 1, 32, 4), &1e4_f32.to_le_bytes())).numbers(0), [1e4]);
    assert_eq!(read(&wav(&format(7, 1, 8, 1), &[0x80])).numbers(0), [32124.0 / 32768.0]);
    assert_all_ways_agree(&wav(&format(1, 3, 16, 6), &bytes_of(&counts(60_000))), &ReadOptions::new());
}

#[test]
fn rifx_is_big_endian() {
    let file = b"RIFX\0\0\0\x26WAVEfmt \0\0\0\x10\0\x01\0\x01\0\0\0\x64\0\0\0\xc8\0\x02\0\x10data\0\0\0\x02\x40\0";
    assert_eq!((read(file).rate, read(file).numbers(0)), (Some(100.0), vec![0.5]));
}

fn rf64_extensible(counts: &[i16]) -> Vec<u8> {
    let sizes = [0, 2 * counts.len() as u64, 0].map(u64::to_le_bytes).concat();
    let extension = [&[22, 0, 16, 0, 0, 0, 0, 0, 1][..], &[0; 15]].concat();
    let data = [b"data\xff\xff\xff\xff".to_vec(), bytes_of(counts)].concat();
    let format = chunk(b"fmt ", &[format(0xfffe, 1, 16, 2), extension].concat());
    [b"RF64", &riff(&[chunk(b"ds64", &sizes), format, chunk(b"odd ", b"abc"), data, chunk(b"LIST", b"tail")])[4..]]
        .concat()
}

#[test]
fn chunks_around_the_samples_are_passed_over() {
    let (counts, format) = (counts(9), chunk(b"fmt ", &format(1, 1, 16, 2)));
    let data = chunk(b"data", &bytes_of(&counts));
    let unpadded = b"note\x01\0\0\0x".to_vec();
    let tagged = [mono(&counts), b"TAG".to_vec(), vec![b' '; 125]].concat();
    for file in
        [rf64_extensible(&counts), riff(&[data.clone(), format.clone()]), riff(&[unpadded, format, data]), tagged]
    {
        assert_eq!((read(&file).numbers(0), read(&file).warnings), (scaled(&counts), String::new()));
    }
}

#[test]
fn a_wrong_size_gives_all_samples_and_a_warning() {
    let counts = counts(2000);
    for size in [0, 200, 5000, 0x7fff_f000, u32::MAX] {
        let found = read(&claiming(mono(&counts), size));
        assert!(found.numbers(0) == scaled(&counts) && found.warnings.contains("2000"), "{size}");
    }
    // A writer to a pipe cannot know the size, so there it is no fault.
    for size in [0, 0x7fff_f000, u32::MAX] {
        let found = read_piped(&claiming(mono(&counts), size), &ReadOptions::new()).unwrap();
        assert_eq!((found.numbers(0), found.warnings), (scaled(&counts), String::new()));
    }
}

#[test]
fn a_piped_file_that_outlasts_its_size_says_so() {
    let found = read_piped(&claiming(mono(&counts(2000)), 200), &ReadOptions::new()).unwrap();
    assert!(found.values[0].len() == 100 && found.warnings.contains("3800 bytes follow"));
}

#[test]
fn fields_that_contradict_each_other_are_told() {
    let mut fields = format(1, 2, 16, 4);
    fields[12] = 3;
    let found = read(&wav(&fields, &bytes_of(&[1, 2])));
    assert!(found.numbers(1) == scaled(&[2]) && found.warnings.contains("contradicts"));
    fields[8] ^= 1;
    assert!(refusal(&wav(&fields, &[0; 12])).contains("contradicts"));
    assert!(refusal(&wav(&format(2, 1, 4, 256), &[0; 256])).contains("convert"));
}

#[test]
fn samples_in_the_low_bytes_of_wider_slots_keep_their_sign() {
    let low = read(&wav(&format(1, 1, 24, 4), &[0xff, 0xff, 0xff, 0, 0, 0, 0x40, 0]));
    assert!(low.numbers(0) == [-(2_f64.powi(-23)), 0.5] && low.warnings.contains("low"));
    assert_eq!(read(&wav(&format(1, 1, 24, 4), &[0, 0, 0, 0xc0])).numbers(0), [-0.5]);
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&mono(&counts(12)), "wav");
    assert_survives_damage(&rf64_extensible(&counts(220)), "wav");
}

#[test]
fn silence_at_the_start_does_not_hide_where_the_bits_lie() {
    for silent in [1, 2400, 50_001] {
        for sound in [[1, 0, 0x40, 0], [0, 1, 0, 0x40]] {
            let file = wav(&format(1, 1, 24, 4), &[vec![0; 4 * silent], sound.to_vec()].concat());
            for found in [read(&file), read_piped(&file, &ReadOptions::new()).unwrap()] {
                assert_eq!(found.numbers(0)[silent], 0.5 + 2_f64.powi(-23));
            }
        }
    }
}

#[test]
fn bytes_after_a_consistent_size_are_no_samples() {
    let counts = counts(5000);
    for (tail, warns) in [(b"<?xml?><take>7</take>".repeat(9), true), (vec![0; 8192], false), (bytes_of(&counts), true)]
    {
        let found = read(&[mono(&counts), tail].concat());
        assert!(found.numbers(0) == scaled(&counts) && found.warnings.contains("not read") == warns);
    }
}

fn audiomoth(when: &str) -> Vec<u8> {
    let comment = format!("{:\0<424}", format!("Recorded at {when} by AudioMoth 0123456789ABCDEF"));
    chunk(b"LIST", &[b"INFO".to_vec(), chunk(b"ICMT", comment.as_bytes())].concat())
}

#[test]
fn the_date_comes_from_a_chunk_before_or_after_the_samples() {
    let broadcast =
        |when: &str, count: u64| chunk(b"bext", &[&[0; 320][..], when.as_bytes(), &count.to_le_bytes()].concat());
    let (layout, data) = (chunk(b"fmt ", &format(1, 1, 8, 1)), chunk(b"data", &[1, 2, 3]));
    for (note, date) in [
        (broadcast("2019-07-0413:20:05", 48_005 * 8000 + 2000), "2019-07-04T13:20:05.25"),
        (broadcast("2019:07:0413-20-05", 7), "2019-07-04T13:20:05"),
        (broadcast("0000-00-0000:00:00", 0), ""),
        (audiomoth("23:00:00 01/06/2024 (UTC+2)"), "2024-06-01T21:00:00Z"),
        (audiomoth("23:00:00.125 01/06/2024 (UTC-3:30)"), "2024-06-02T02:30:00.125Z"),
        (chunk(b"LIST", b"Recorded at 23:00:00 01/06/2024 (UTC+2) during deployment 0123"), "2024-06-01T21:00:00Z"),
        (chunk(b"guan", b"GUANO|Version: 1.0\nTimestamp:2024-06-01 23:00:00+1:00"), "2024-06-01T22:00:00Z"),
        (chunk(b"guan", b"GUANO|Version: 1.0\nTimestamp: 2024-06-01T23:00:00\n"), "2024-06-01T23:00:00"),
        (chunk(b"guan", b"GUANO|Version: 1.0\nTimestamp:2024-06-01 23:00:00-01:00"), "2024-06-02T00:00:00Z"),
    ] {
        for chunks in [[layout.clone(), note.clone(), data.clone()], [layout.clone(), data.clone(), note]] {
            let reader = open(&riff(&chunks), &ReadOptions::new()).unwrap();
            assert_eq!((start(&reader), contents(reader).unwrap().values[0].len()), (date.to_owned(), 3));
        }
    }
}

#[test]
fn a_pattern_outranks_the_files_date_which_outranks_its_name() {
    let dated =
        riff(&[chunk(b"fmt ", &format(1, 1, 8, 1)), audiomoth("21:00:00 01/06/2024 (UTC)"), chunk(b"data", &[1])]);
    let found = |file: &[u8], options: ReadOptions| {
        let input = Input::from_bytes("19990101_000000/20230102_030405.wav", file.to_vec());
        let mut reader = Reader::new(input, &options).unwrap();
        (start(&reader), reader.take_warnings().len())
    };
    let pattern = |text: &str| ReadOptions::new().name_date(text.parse().unwrap());
    assert_eq!(found(&mono(&[1]), ReadOptions::new()), ("2023-01-02T03:04:05".into(), 0));
    assert_eq!(found(&dated, ReadOptions::new()), ("2024-06-01T21:00:00Z".into(), 0));
    assert_eq!(found(&dated, pattern("%Y%d%m_%H")), ("2023-02-01T03:00:00".into(), 0));
    assert_eq!(found(&dated, pattern("take%Y%m%d")), ("2024-06-01T21:00:00Z".into(), 1));
}

#[test]
fn a_triggered_recorders_silences_are_seams_or_a_warning() {
    let silence =
        |blocks: u32| (0..256).map(|bit| if bit < 32 { 2 * (blocks >> bit & 1) as i16 - 1 } else { 0 }).collect();
    // The header has 488 bytes, so 12 samples fill its block.
    let samples = [counts(12 + 256), silence(125), counts(512), silence(100), silence(150), counts(7)].concat();
    let chunks = [
        chunk(b"fmt ", &format(1, 1, 16, 2)),
        audiomoth("21:00:00 01/06/2024 (UTC)"),
        chunk(b"data", &bytes_of(&samples)),
    ];
    let open = |name, options| Reader::new(Input::from_bytes(name, riff(&chunks)), &options).unwrap();
    let reader = open("aT.WAV", ReadOptions::new().seams(true));
    let seams: Vec<_> = reader.seams().iter().map(|seam| (seam.sample, (seam.time * 8000.0).round())).collect();
    assert_eq!(seams, [(268, 268.0 + 125.0 * 256.0), (780, 780.0 + 375.0 * 256.0)]);
    assert_eq!(contents(reader).unwrap().numbers(0), scaled(&[counts(268), counts(512), counts(7)].concat()));
    assert!(contents(open("aT.WAV", ReadOptions::new())).unwrap().warnings.contains("triggered"));
    assert_eq!(contents(open("a.WAV", ReadOptions::new().seams(true))).unwrap().numbers(0), scaled(&samples));
}

#[test]
fn a_triggered_recorders_buffers_of_zeros_are_no_samples() {
    let samples = [vec![0; 12 + 1024], counts(512), vec![0; 700]].concat();
    let notes = audiomoth("21:00:00 01/06/2024 (UTC)");
    let file = riff(&[chunk(b"fmt ", &format(1, 1, 16, 2)), notes, chunk(b"data", &bytes_of(&samples))]);
    let reader = Reader::new(Input::from_bytes("aT.WAV", file), &ReadOptions::new().seams(true)).unwrap();
    assert_eq!((start(&reader).as_str(), reader.seams()), ("2024-06-01T21:00:00.1295Z", &[][..]));
    assert_eq!(contents(reader).unwrap().numbers(0), scaled(&counts(512)));
}
