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
