//! The resume record: in each folder of results, a file that says how each was made.
//!
//! It is JSON Lines: a [`Header`], then an [`Entry`] for each result. Entries are only appended, and the last one of a
//! name counts. An entry is written before its result gets its name, and holds the result's fingerprint; so wherever a
//! run is killed, a result is either vouched for or made again. A line that was cut off is ignored.
//!
//! ```json
//! {"version":1,"tonefit":"0.1.0","format":"csv","options":{"frame":["10s"],"top":["3"]}}
//! {"result":"a.wav.csv","file":"data/a.wav","input":"/srv/data/a.wav",
//!  "sources":[{"name":"a.wav","size":1644,"modified":[1700000000,0]}],"size":912,"crc32":3421780262}
//! ```

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::output::target::Staged;

pub const FILE_NAME: &str = ".tonefit-resume";
const VERSION: u32 = 1;
/// The checksum covers this much of a result. A longer one is forced to the disk instead, which costs little beside
/// making it, whereas forcing each of many small ones would cost more than their analysis.
pub const CHECKED_BYTES: u64 = 1 << 20;

/// The options that shape a result, as they were typed, by their names.
pub type Settings = BTreeMap<String, Vec<String>>;

/// The setting that names a command other than `analyze`. No option has this name, and it sorts first.
pub const COMMAND: &str = "";

/// What all results of a record were made with.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    version: u32,
    tonefit: String,
    format: String,
    options: Settings,
}

impl Header {
    pub fn new(format: &str, options: Settings) -> Self {
        Self { version: VERSION, tonefit: env!("CARGO_PKG_VERSION").to_owned(), format: format.to_owned(), options }
    }

    /// As a user would have typed it.
    pub fn describe(&self) -> String {
        let mut text = format!("tonefit {}", self.tonefit);
        for (name, values) in &self.options {
            text.extend(values.iter().map(|value| match value.as_str() {
                command if name == COMMAND => format!(" {command}"),
                "true" => format!(" --{name}"),
                value => format!(" --{name} {value}"),
            }));
        }
        format!("{text} --format {}", self.format)
    }
}

/// One finished result.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The result's name in its folder.
    pub result: String,
    /// The input as the `file` column has it.
    pub file: String,
    /// The input's absolute path.
    pub input: String,
    /// The input, then its companions.
    pub sources: Vec<Stamp>,
    #[serde(flatten)]
    pub fingerprint: Fingerprint,
}

/// The state of a file that was read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    /// Its name in the input's folder.
    name: String,
    size: u64,
    /// Seconds and nanoseconds from 1970.
    modified: (i64, u32),
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        Ok(Self { name: name_of(path), size: metadata.len(), modified: since_1970(metadata.modified()?) })
    }
}

fn since_1970(time: SystemTime) -> (i64, u32) {
    let (sign, span) = time.duration_since(UNIX_EPOCH).map_or_else(|early| (-1, early.duration()), |span| (1, span));
    (sign * span.as_secs() as i64, span.subsec_nanos())
}

pub fn name_of(path: &Path) -> String {
    spelled(Path::new(path.file_name().unwrap_or_default()))
}

/// A path as text that no other has. A byte that is not UTF-8 becomes a zero, which no path holds, and two hex digits.
pub fn spelled(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().map(|byte| format!("\0{byte:02x}")));
    }
    text
}

/// The path that was [`spelled`] so.
#[cfg(unix)]
pub fn path_of(text: &str) -> PathBuf {
    let mut pieces = text.split('\0');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for (digits, rest) in pieces.filter_map(|piece| piece.split_at_checked(2)) {
        bytes.extend(u8::from_str_radix(digits, 16).into_iter().chain(rest.bytes()));
    }
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

#[cfg(not(unix))]
pub fn path_of(text: &str) -> PathBuf {
    text.into()
}

/// Tells a whole result from one that was cut off, altered or lost in a power cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    pub size: u64,
    crc32: u32,
}

impl Fingerprint {
    pub fn of(mut file: &File) -> io::Result<Self> {
        file.rewind()?;
        let mut checked = flate2::CrcReader::new(file.take(CHECKED_BYTES));
        io::copy(&mut checked, &mut io::sink())?;
        Ok(Self { size: file.metadata()?.len(), crc32: checked.crc().sum() })
    }
}

/// One folder's record. Only the places of its entries are held in memory.
pub struct Record {
    pub header: Header,
    lines: BufReader<File>,
    places: HashMap<u64, u64>,
}

impl Record {
    /// `None` if the folder has no record.
    pub fn open(folder: &Path) -> io::Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }

        let path = folder.join(FILE_NAME);
        let mut lines = match File::open(&path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            file => BufReader::new(file?),
        };
        let mut line = Vec::new();
        let mut place = lines.read_until(b'\n', &mut line)? as u64;
        if place == 0 {
            return Ok(None);
        }
        let refuse = |fault: &str| {
            io::Error::other(format!("the resume record {} {fault}; delete it to start afresh", path.display()))
        };
        let header = match serde_json::from_slice(&line) {
            Ok(Versioned { version: VERSION }) => serde_json::from_slice(&line).map_err(|_| refuse("is damaged"))?,
            Ok(Versioned { version }) => return Err(refuse(&format!("has version {version}, of a newer tonefit"))),
            Err(_) => return Err(refuse("is damaged")),
        };
        let mut places = HashMap::new();
        loop {
            line.clear();
            let length = lines.read_until(b'\n', &mut line)? as u64;
            if length == 0 {
                return Ok(Some(Self { header, lines, places }));
            }
            places.extend(serde_json::from_slice(&line).ok().map(|entry: Entry| (key(&entry.result), place)));
            place += length;
        }
    }

    /// The latest entry for the result of this name.
    pub fn entry(&mut self, result: &str) -> Option<Entry> {
        self.lines.seek(SeekFrom::Start(*self.places.get(&key(result))?)).ok()?;
        let mut line = Vec::new();
        self.lines.read_until(b'\n', &mut line).ok()?;
        serde_json::from_slice(&line).ok().filter(|entry: &Entry| entry.result == result)
    }
}

fn key(name: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    name.hash(&mut hasher);
    hasher.finish()
}

/// A record that is open for more entries.
pub struct Appender(File);

impl Appender {
    /// Starts the folder's record if it has none.
    pub fn open(folder: &Path, header: &Header) -> io::Result<Self> {
        let path = folder.join(FILE_NAME);
        if !fs::metadata(&path).is_ok_and(|record| record.len() > 0) {
            let mut staged = Staged::create(&path)?;
            staged.write_all(&line(header)?)?;
            staged.commit(false)?;
        }
        let mut file = File::options().read(true).append(true).open(path)?;
        let mut last = [0];
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last)?;
        if last != *b"\n" {
            file.write_all(b"\n")?;
        }
        Ok(Self(file))
    }

    pub fn append(&mut self, entry: &Entry) -> io::Result<()> {
        self.0.write_all(&line(entry)?)
    }
}

fn line(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}
