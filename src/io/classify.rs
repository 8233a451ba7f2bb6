//! Tells the recordings in a folder from the files that lie among them.

use std::path::Path;

use memchr::memmem;

use super::format::Format;
use super::input::{Input, first_bytes};
use super::names::{extension, sibling};
use super::options::ReadOptions;
use super::sound::signature::id3_size;
use super::{comtrade, detect, foreign, sigmf};

/// What a file that is met in a folder is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A recording, perhaps a damaged one, or a file that cannot be read.
    Recording,
    /// Part of a recording that is opened through another file, such as a COMTRADE `.dat`.
    Companion,
    /// No recording in a format that is read: a picture, a document, source code, or a result.
    Other,
}

/// Bytes of text in which a table's numbers must begin, for it to be recognised without an extension.
const PROBE: usize = 64 << 10;
/// The evidence for a table that one line of numbers gives; how much makes a run, of which prose
/// may have one too; and how much settles it.
const ROW: usize = 4;
const ENOUGH: usize = 4 * ROW;
const CERTAIN: usize = 256 * ROW;
/// Words that a row may have, and lines that may follow a short table.
const MAX_LABELS: usize = 4;
const MAX_FOOTER: usize = 5;

/// Files that may be full of numbers and are still no tables.
const OTHER_EXTENSIONS: &[&str] = &[
    "bat", "bib", "bmp", "c", "cc", "cpp", "cs", "css", "doc", "docx", "eps", "f", "f90", "gif", "go", "h", "hpp",
    "htm", "html", "ini", "ipynb", "java", "jl", "jpeg", "jpg", "js", "json", "jsonl", "lock", "m", "md", "parquet",
    "pbm", "pdf", "pgm", "pl", "png", "ppm", "ps", "py", "pyc", "r", "rb", "rs", "rst", "rtf", "sh", "sql", "svg",
    "tex", "tif", "tiff", "toml", "ts", "webp", "xml", "yaml", "yml",
];
const OTHER_STEMS: &[&str] = &["authors", "changelog", "copying", "licence", "license", "makefile", "notice", "readme"];

/// The role of a file in a folder, from its name and at most its first 64 KiB.
///
/// A file with the extension or signature of a recording counts as one even when it is damaged,
/// so that opening it fails by name. Other text counts when it has a run of lines of numbers.
/// If `options` name a raw format, binary files of unknown kind are recordings too.
pub fn classify(path: impl AsRef<Path>, options: &ReadOptions) -> Role {
    let path = path.as_ref();
    let extension = extension(path);
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let named = detect::by_extension(path);
    // macOS leaves a `._name` beside each file on a foreign disk.
    if stem.starts_with("._") || OTHER_EXTENSIONS.contains(&extension.as_str()) {
        return Role::Other;
    }
    match extension.as_str() {
        "sigmf-data" if sibling(path, "sigmf-meta").is_some() => return Role::Companion,
        "dat" | "hdr" | "inf" if comtrade::config_beside(path).is_some() => return Role::Companion,
        _ if sigmf::is_dataset(path, matches!(named, None | Some(Format::Raw(_)))) => return Role::Companion,
        _ if matches!(named, Some(Format::Sigmf | Format::Comtrade)) => return Role::Recording,
        _ => {}
    }
    let Some(head) = head(path) else {
        return Role::Recording;
    };
    let is_recording = if foreign::recording(&head).is_some() {
        false
    } else if detect::by_content(&head).is_some()
        || id3_size(&head).is_some()
        || named.is_some_and(|format| format != Format::Table)
    {
        true
    } else if extension == "cfg" {
        comtrade::is_record(path, &head)
    } else if is_result(&head) || OTHER_STEMS.contains(&stem.as_str()) {
        false
    } else if named.is_some() && extension != "txt" {
        true
    } else if foreign::other(&head).is_some() {
        false
    } else {
        // Weak 8-bit samples pass for text in Latin-1, but not in UTF-8.
        let is_text = detect::is_text(&head);
        let is_utf8 = || std::str::from_utf8(&head).err().is_none_or(|error| error.error_len().is_none());
        let is_raw = matches!(options.format, Some(Format::Raw(_))) && !(is_text && (named.is_some() || is_utf8()));
        is_raw || (is_text && has_numbers(&head))
    };
    if is_recording { Role::Recording } else { Role::Other }
}

/// The name of a file's format, such as `EDF` or `miniSEED`, if it is a recording in a format that is not read.
///
/// Such a file is known by its signature, and its role in a folder is [`Role::Other`].
pub fn unread_format(path: impl AsRef<Path>) -> Option<&'static str> {
    foreign::recording(&head(path.as_ref())?).map(|(name, _)| name)
}

fn head(path: &Path) -> Option<Vec<u8>> {
    // Looking into a named pipe would use up its bytes.
    path.is_file().then_some(())?;
    let input = Input::open(path).and_then(Input::decompressed).ok()?;
    first_bytes(input.stream().ok()?, PROBE).ok()
}

/// Whether this is a table that tonefit wrote, by the titles of its columns.
fn is_result(head: &[u8]) -> bool {
    const TITLES: [&[&str]; 5] = [
        &["frequency", "amplitude", "phase", "residual", "status"],
        &["frequency", "amplitude", "status", "thd_db", "sinad_db"],
        &["file", "format", "rate", "samples", "rms", "missing"],
        &["frequency", "amplitude", "prominence", "presence"],
        &["frequency", "noise_density"],
    ];
    let has_all =
        |line: &[u8], titles: &[&str]| titles.iter().all(|title| memmem::find(line, title.as_bytes()).is_some());
    head.split(|&byte| byte == b'\n').take(4).any(|line| TITLES.iter().any(|titles| has_all(line, titles)))
}

/// Whether a text has a run of lines like a table's rows, and is not mostly something else.
fn has_numbers(head: &[u8]) -> bool {
    // Without its mark and its zero bytes, UTF-16 is ASCII where it matters.
    let marks: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
    let head = marks.iter().find_map(|mark| head.strip_prefix(*mark)).unwrap_or(head);
    let text: Vec<u8> = head.iter().copied().filter(|&byte| byte != 0).collect();
    let (mut evidence, mut rows, mut others, mut since_run) = (0, 0, 0, None);
    let (mut pattern, mut previous) = (Vec::new(), Vec::new());
    for line in text.split(|byte| b"\r\n".contains(byte)) {
        let cells = || line.split(|byte| b" \t,;|\"".contains(byte)).filter(|cell| !cell.is_empty());
        pattern.clear();
        pattern.extend(cells().map(is_number));
        let numbers = pattern.iter().filter(|&&is_number| is_number).count();
        let words = pattern.len() - numbers;
        let has_value = || cells().any(|cell| fast_float2::parse::<f64, _>(cell).is_ok());
        evidence = match (numbers, words) {
            (0, 0) => continue,
            (_, 0) => evidence + numbers.max(ROW),
            _ if numbers > words => evidence + ROW,
            // Rows with flags or labels count less, and only when they are all alike.
            (1.., ..=MAX_LABELS) if pattern == previous && has_value() => evidence + 1,
            _ => 0,
        };
        (rows, others) = if evidence > 0 { (rows + 1, others) } else { (rows, others + 1) };
        if evidence >= CERTAIN {
            return true;
        }
        since_run = if evidence >= ENOUGH { Some(0) } else { since_run.map(|lines| lines + 1) };
        std::mem::swap(&mut pattern, &mut previous);
    }
    since_run.is_some_and(|lines| lines <= MAX_FOOTER || rows > others) || (evidence >= 2 * ROW && others <= 1)
}

/// Whether a cell could be a number, a complex number, a date or a time of day.
fn is_number(cell: &[u8]) -> bool {
    let is_part = |byte: &u8| byte.is_ascii_digit() || b"+-.:/()eEdDijTZ".contains(byte);
    cell.eq_ignore_ascii_case(b"nan") || (cell.iter().any(u8::is_ascii_digit) && cell.iter().all(is_part))
}
