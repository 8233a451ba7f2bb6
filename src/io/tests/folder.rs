use super::*;
use crate::io::{Role, classify, companions, may_seek, unread_format};

const TABLE: &str = "Bench 3\ntime;volts\n0;1,5\n1;2,5\n2;-1e-3\n3;NaN\n";

fn assert_roles(role: Role, files: &[(&str, &[u8])]) {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        assert_eq!(classify(write(folder.path(), name, bytes), &ReadOptions::new()), role, "{name}");
    }
}

#[test]
fn recordings_are_known_by_name_signature_or_numbers_even_when_damaged() {
    let utf16: Vec<u8> = TABLE.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let flagged = "0.5 ok fine\n".repeat(30);
    assert_roles(
        Role::Recording,
        &[
            ("broken.WAV", b"RIFF\0\0"),
            ("empty.npy", b""),
            ("words.csv", b"nothing here\n"),
            ("take", &wav::mono(&[1])),
            ("a.cu8", &[1, 2]),
            ("lone.sigmf-data", &[1, 2]),
            ("run.dat", TABLE.as_bytes()),
            ("wide.txt", &utf16),
            ("flagged.txt", flagged.as_bytes()),
            ("short.txt", b"1\n2\n3\n"),
            ("run.asc.gz", &gzip(TABLE.as_bytes())),
            ("cut.txt.gz", &gzip(TABLE.as_bytes())[..20]),
        ],
    );
}

#[test]
fn other_files_are_passed_over() {
    let result =
        "file,channel,frame,time,frequency,amplitude,phase,decay,residual_rms,status\na.wav,1,0,0,1,1,0,0,1,ok\n";
    let table = format!(
        "frequency  amplitude  phase  residual  status\n{}",
        "50.0 ± 0.1  1.0 ± 0.1  0.5 ± 0.1  ok\n".repeat(30)
    );
    let paper = format!("{0}{TABLE}{0}", "A sentence about the results.\n".repeat(10));
    let log = "2024-01-01 10:00:00 the recorder was started again\n".repeat(30);
    assert_roles(
        Role::Other,
        &[
            ("notes.txt", b"Notes from the bench, 3 May 2024.\n1. Nothing was recorded.\n2. Try at 50 Hz.\n"),
            ("README", TABLE.as_bytes()),
            ("paper.txt", paper.as_bytes()),
            ("chinese.txt", "第 1 次\n第 2 次\n第 3 次\n第 4 次\n".as_bytes()),
            ("events.log", log.as_bytes()),
            ("plot.py", TABLE.as_bytes()),
            ("picture", b"\x89PNG\r\n\x1a\n"),
            ("unknown.bin", &[0, 1, 2, 3]),
            ("._take.wav", &[0, 5, 22, 7]),
            ("setup.cfg", b"[metadata]\nname = x\n"),
            ("take.wav.csv", result.as_bytes()),
            ("take.wav.txt", table.as_bytes()),
            (".gitkeep", b""),
        ],
    );
}

#[test]
fn companions_are_those_beside_a_record() {
    let folder = tempfile::tempdir().unwrap();
    let role = |name, text: &str| classify(write(folder.path(), name, text), &ReadOptions::new());
    assert_eq!(role("a.CFG", &comtrade::config("", "1\n50,1", "ASCII")), Role::Recording);
    assert_eq!(role("b.sigmf-meta", "{"), Role::Recording);
    for name in ["a.dat", "a.HDR", "a.inf", "b.sigmf-data"] {
        assert_eq!(role(name, TABLE), Role::Companion, "{name}");
    }
    // A logger's settings do not make its table a companion, but a record's cut-off configuration does.
    assert_eq!(
        [role("c.cfg", "gain=2\n"), role("c.dat", TABLE), role("c.cfg", "gain=2\n")],
        [Role::Other, Role::Recording, Role::Other]
    );
    assert_eq!([role("c.cfg", "Station,Rel"), role("c.dat", TABLE)], [Role::Recording, Role::Companion]);
}

#[test]
fn a_raw_format_makes_unknown_binary_files_recordings() {
    let folder = tempfile::tempdir().unwrap();
    let options = ReadOptions::new().format("cu8".parse().unwrap());
    let role = |name, bytes: &[u8]| classify(write(folder.path(), name, bytes), &options);
    assert_eq!(role("a.bin", &[0, 1, 2, 3]), Role::Recording);
    assert_eq!(role("steady.iq", &[128, 131, 125, 128]), Role::Recording);
    assert_eq!(role("notes", b"Nothing was recorded."), Role::Other);
}

#[test]
fn companions_and_cheap_seeking_are_known_without_opening() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name, bytes: &[u8]| write(folder.path(), name, bytes);
    let record = |name, kind| file(name, comtrade::config(",1999", "1\n50,1", kind).as_bytes());
    let metadata = br#"{"global": {"core:datatype": "cu8", "core:dataset": "d.bin"}}"#;
    for (path, companion, seeks) in [
        (record("a.cfg", "BINARY"), Some(file("a.dat", &[0; 14])), true),
        (record("b.cfg", "ASCII"), Some(file("b.dat", b"1,0,0,0,0")), false),
        (record("c.cfg", "BINARY"), Some(file("c.dat.gz", &gzip(&[0; 14]))), false),
        (file("d.sigmf-meta", metadata), Some(file("d.bin", &[0; 2])), true),
        (file("e.wav", &wav::mono(&[1])), None, true),
        (file("f.wav.gz", &gzip(&wav::mono(&[1]))), None, false),
        (file("g.csv", TABLE.as_bytes()), None, false),
    ] {
        Reader::open(&path, &ReadOptions::new()).unwrap();
        assert_eq!(companions(&path), companion.as_slice());
        assert_eq!(may_seek(&path, &ReadOptions::new()), seeks, "{path:?}");
    }
}

#[test]
fn a_recording_that_is_not_read_is_named_and_never_taken_for_samples() {
    let folder = tempfile::tempdir().unwrap();
    let sac = [(-12345_f32).to_be_bytes().repeat(76), 6_u32.to_be_bytes().to_vec()].concat();
    for (format, head) in [
        ("miniSEED", b"000001D TEST   EHZXX\x07\xe8\0\x99".to_vec()),
        ("miniSEED", b"MS\x03\0\0\0\0\0\xe8\x07".to_vec()),
        ("SAC", sac),
        ("EDF", format!("{:168}{:344}", "0", "01.06.2403.00.00512").into_bytes()),
        ("TDMS", b"TDSm".to_vec()),
        ("Opus", [&b"OggS"[..], &[0; 24], b"OpusHead"].concat()),
        ("AAC", b"\xff\xf1\x50\x80\x01\x1f\xfc\0".repeat(3)),
    ] {
        for name in ["a.bin", "a.s16", "a.txt"] {
            let path = write(folder.path(), name, [head.clone(), bytes_of(&counts(500))].concat());
            for options in [ReadOptions::new(), ReadOptions::new().format("s16".parse().unwrap())] {
                assert_eq!((classify(&path, &options), unread_format(&path)), (Role::Other, Some(format)));
                assert!(Reader::open(&path, &options).unwrap_err().message().starts_with(&format!("this is {format}")));
            }
        }
    }
    assert_eq!(unread_format(write(folder.path(), "b.bin", bytes_of(&counts(500)))), None);
}
