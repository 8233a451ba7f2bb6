use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::io::Monitor;

use super::*;

const METADATA: usize = 42;

/// Mono, 16 bits, 8000 Hz, in frames that are stored verbatim.
fn flac(counts: &[i16], block: u16, claim: usize) -> Vec<u8> {
    changing(counts, block, claim, |_| [0x74, 0x08])
}

/// The same, with these codes for each frame's size and rate, and its channels and depth.
fn changing(counts: &[i16], block: u16, claim: usize, codes: impl Fn(u32) -> [u8; 2]) -> Vec<u8> {
    let packed = 8000 << 44 | 15 << 36 | claim as u64;
    let blocks = [block, block].map(u16::to_be_bytes).concat();
    let mut file = [b"fLaC\x80\0\0\x22", &blocks[..], &[0; 6], &packed.to_be_bytes(), &[0; 16]].concat();
    for (number, samples) in (0..).zip(counts.chunks(block.into())) {
        let (codes, number) = (codes(number), char::from_u32(number).unwrap().to_string());
        let mut frame =
            [b"\xff\xf8", &codes[..], number.as_bytes(), &(samples.len() as u16 - 1).to_be_bytes()].concat();
        let (mut short, mut long) = (Crc8Ccitt::new(0), Crc16Ansi::new(0));
        short.process_buf_bytes(&frame);
        frame.extend([short.crc(), 2]);
        frame.extend(samples.iter().flat_map(|count| count.to_be_bytes()));
        long.process_buf_bytes(&frame);
        file.extend(frame.into_iter().chain(long.crc().to_be_bytes()));
    }
    file
}

#[test]
fn frames_are_read_and_sought() {
    let counts = counts(50_001);
    let file = flac(&counts, 100, counts.len());
    let found = read(&file);
    assert_eq!((found.rate, found.numbers(0), found.warnings), (Some(8000.0), scaled(&counts), String::new()));
    assert!(open(&file, &ReadOptions::new()).unwrap().is_seekable());
    assert_all_ways_agree(&file, &ReadOptions::new());
}

#[test]
fn tags_at_either_end_and_an_unknown_length_lose_nothing() {
    let counts = counts(250);
    let file = [b"ID3\x04\0\0\0\0\0\x02ab", &flac(&counts, 100, 0)[..], b"TAG", &[b' '; 125]].concat();
    let found = read_with(&file, &ReadOptions::new().format("flac".parse().unwrap())).unwrap();
    assert_eq!((found.numbers(0), found.warnings), (scaled(&counts), String::new()));
}

#[test]
fn a_cut_off_file_gives_its_whole_frames_and_a_warning() {
    let file = flac(&counts(1000), 100, 1000);
    let file = &file[..file.len() - 300];
    for found in [read(file), read_piped(file, &ReadOptions::new()).unwrap()] {
        assert!(found.numbers(0) == scaled(&counts(800)) && found.warnings.contains("cut off"));
    }
}

#[test]
fn no_changed_bit_in_a_frame_goes_unnoticed() {
    let file = flac(&counts(100), 20, 100);
    for index in METADATA..file.len() {
        let mut altered = file.clone();
        altered[index] ^= 0x10;
        if let Ok(found) = read_with(&altered, &ReadOptions::new()) {
            assert!(scaled(&counts(100)).starts_with(&found.numbers(0)) && !found.warnings.is_empty(), "{index}");
        }
    }
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(&flac(&counts(200), 16, 200), "flac");
}

#[test]
fn a_change_of_rate_channels_or_depth_is_an_error_that_names_it() {
    for (codes, change) in [
        ([0x75, 0x08], "rate changes from 8000 to 16000"),
        ([0x74, 0x18], "channels changes from 1 to 2"),
        ([0x74, 0x0c], "bits changes from 16 to 24"),
    ] {
        for (changed, claim) in [(3..40, 0), (39..40, 4000), (20..21, 4000)] {
            let file = changing(
                &counts(4000),
                100,
                claim,
                |frame| if changed.contains(&frame) { codes } else { [0x74, 0x08] },
            );
            let expected = format!("{change} after sample {}", 100 * changed.start);
            assert!(refusal(&file).contains(&expected), "{}", refusal(&file));
            assert!(read_piped(&file, &ReadOptions::new()).unwrap_err().with_flags().contains(&expected));
        }
    }
}
