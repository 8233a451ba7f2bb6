use super::*;

const MP3: &[u8] = include_bytes!("files/tone.mp3");
const OGG: &[u8] = include_bytes!("files/tone.ogg");
const SIX: &[u8] = include_bytes!("files/six.ogg");

fn big_endian(counts: &[i16]) -> Vec<u8> {
    counts.iter().flat_map(|count| count.to_be_bytes()).collect()
}

/// Two channels at 22254.5 Hz.
fn aiff(counts: &[i16], format_first: bool) -> Vec<u8> {
    let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_be_bytes(), body].concat();
    let format = [&[0, 2][..], &(counts.len() as u32 / 2).to_be_bytes(), &[0, 16, 0x40, 0x0d, 0xad, 0xdd], &[0; 6]];
    let mut chunks = [chunk(b"COMM", &format.concat()), chunk(b"SSND", &[vec![0; 8], big_endian(counts)].concat())];
    chunks.rotate_left(usize::from(!format_first));
    chunk(b"FORM", &[b"AIFF".to_vec(), chunks.concat()].concat())
}

fn caf(counts: &[i16], size: Option<i64>) -> Vec<u8> {
    let format = [&22254.5_f64.to_be_bytes()[..], b"lpcm", &[0, 4, 1, 2, 16].map(u32::to_be_bytes).concat()].concat();
    let size = size.unwrap_or(4 + 2 * counts.len() as i64).to_be_bytes();
    [&b"caff\0\x01\0\0desc"[..], &32_u64.to_be_bytes(), &format, b"data", &size, &[0; 4], &big_endian(counts)].concat()
}

#[test]
fn aiff_and_caf_are_read_and_sought_as_wav_is() {
    let counts = counts(60_000);
    let second: Vec<i16> = counts.iter().copied().skip(1).step_by(2).collect();
    for file in [aiff(&counts, true), aiff(&counts, false), caf(&counts, None), [caf(&counts, None), vec![0]].concat()]
    {
        let found = read(&file);
        assert!(found.rate == Some(22254.5) && found.numbers(1) == scaled(&second) && found.warnings.is_empty());
        assert!(open(&file, &ReadOptions::new()).unwrap().is_seekable());
        assert_all_ways_agree(&file, &ReadOptions::new());
    }
    for file in [aiff(&counts, true), caf(&counts, None), caf(&counts, Some(-1))] {
        let found = read(&file[..file.len() - 400]);
        assert!(found.numbers(1) == scaled(&second[..29_900]) && found.warnings.contains("cut off"));
    }
}

#[test]
fn an_aiff_or_a_caf_that_was_not_closed_has_all_its_samples() {
    let counts = counts(6000);
    let second: Vec<i16> = counts.iter().copied().skip(1).step_by(2).collect();
    let with_whole_size = |size: u32, claimed: usize| {
        let mut file = [aiff(&counts[..claimed], true), big_endian(&counts[claimed..])].concat();
        file[4..8].copy_from_slice(&size.to_be_bytes());
        file
    };
    let files =
        [(46, 0), (0, 0), (u32::MAX - 7, 0), (u32::MAX, 100)].map(|(size, claimed)| with_whole_size(size, claimed));
    for file in files.into_iter().chain([0, 4, 404].map(|size| caf(&counts, Some(size)))) {
        let found = read(&file);
        assert!(found.numbers(1) == scaled(&second) && found.warnings.contains("not closed"));
    }
    let closed = read(&with_whole_size(246, 100));
    assert!(closed.numbers(1) == scaled(&second[..50]) && closed.warnings.contains("bytes follow"));
}

#[test]
fn the_channels_of_ogg_are_numbered_as_they_are_stored() {
    let found = read(SIX);
    let amplitude = |channel| (found.numbers(channel).iter().map(|x| x * x).sum::<f64>() / 12_000.0).sqrt();
    assert_eq!([0, 1, 2, 3, 4, 5].map(|channel| (8.0 * amplitude(channel)).round()), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
}

#[test]
fn a_lost_page_of_ogg_is_an_error_even_before_the_last() {
    let pages: Vec<usize> = memchr::memmem::find_iter(SIX, b"OggS").collect();
    let [.., before, last] = pages[..] else { unreachable!() };
    let mut altered = SIX.to_vec();
    altered[last - 1] ^= 1;
    assert!(refusal(&altered).contains(&format!("the page at byte {before} fails its checksum")));
    assert!(refusal(&[&SIX[..before], &SIX[last..]].concat()).contains("does not follow"));
    assert_eq!(read(&[SIX, b"TAG", &[b' '; 125]].concat()), read(SIX));
}

#[test]
fn a_codecs_delay_and_padding_are_no_samples() {
    let tagged = [b"ID3\x03\0\0\0\0\x01\0", &[0xff; 128][..], MP3].concat();
    // One sample of delay would be an error of 0.1 rms.
    for (file, length) in [(MP3, 3001), (&tagged, 3001), (OGG, 30_001)] {
        let found = read(file);
        assert_eq!((found.rate, found.values[0].len(), &found.warnings[..]), (Some(8000.0), length, ""));
        let errors = (0..).zip(found.numbers(0)).map(|(k, value)| (value - 0.5 * (0.3 * f64::from(k)).cos()).powi(2));
        assert!((errors.sum::<f64>() / length as f64).sqrt() < 0.03);
        assert_all_ways_agree(file, &ReadOptions::new());
    }
}

#[test]
fn an_mp3_is_no_raw_samples_and_raw_samples_are_no_mp3() {
    let options = ReadOptions::new().format("s16".parse().unwrap());
    assert_eq!(read_with(MP3, &options).unwrap().rate, Some(8000.0));
    assert_eq!(read_with(&MP3[..4].repeat(5000), &options).unwrap().rate, None);
}

#[test]
fn an_mp3_loses_no_sound_in_silence() {
    let joined = read_piped(&MP3.repeat(2), &ReadOptions::new()).unwrap();
    assert!(joined.values[0].len() == 3001 && joined.warnings.contains("more sound follows"));
    // The first frame holds only the count of samples.
    let starts: Vec<usize> = memchr::memmem::find_iter(MP3, &MP3[..2]).collect();
    let untagged = &MP3[starts[1]..];
    assert_eq!(read(untagged).warnings, "");
    let holed = [&MP3[starts[1]..starts[5]], &[0; 50], &MP3[starts[6]..]].concat();
    assert!(read(&holed).warnings.contains("may be lost"));
}

#[test]
fn a_damaged_page_of_ogg_is_never_passed_over_in_silence() {
    let whole = read(OGG).numbers(0);
    for index in (0..OGG.len()).step_by(29) {
        let mut altered = OGG.to_vec();
        altered[index] ^= 0x10;
        if let Ok(found) = read_with(&altered, &ReadOptions::new().format("ogg".parse().unwrap())) {
            assert!(whole.starts_with(&found.numbers(0)) && !found.warnings.is_empty(), "{index}");
        }
    }
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&aiff(&counts(20), true), "aiff");
    assert_survives_damage(&caf(&counts(20), None), "caf");
    assert_survives_damage(MP3, "mp3");
    assert_survives_damage(OGG, "ogg");
}
