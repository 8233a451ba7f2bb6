//! Where the configuration and the data of a record lie: in two files, or in sections of a `.cff`.

use std::io;
use std::path::{Path, PathBuf};

use super::config::{Config, is_config};
use crate::io::error::{ReadErrorKind, Result};
use crate::io::input::{Input, first_bytes};
use crate::io::names::{extension, sibling};
use crate::io::options::ReadOptions;

/// Ample for a configuration of the most channels that are read, or for the text before a `.cff`'s data.
const MAX_TEXT: usize = 16 << 20;

pub(super) struct Files {
    pub(super) config: Config,
    /// The data alone. It can be read again.
    pub(super) data: Input,
    /// Lines before the data in its file.
    pub(super) lines_before: u64,
    /// Whether the data is read where it lies, with no copy made first.
    pub(super) in_place: bool,
}

/// The words in a `.cff`'s line such as `--- file type: DAT BINARY: 4214 ---`, in upper case.
fn section(line: &[u8]) -> Option<Vec<String>> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii().strip_prefix(b"---")?;
    let line = String::from_utf8_lossy(line).to_ascii_uppercase();
    let words = line.trim_start().strip_prefix("FILE TYPE")?.split([' ', ':', '-']);
    Some(words.filter(|word| !word.is_empty()).map(str::to_owned).collect())
}

fn is_combined(head: &[u8]) -> bool {
    head.trim_ascii_start().split(|&byte| byte == b'\n').next().and_then(section).is_some()
}

pub(in crate::io) fn is_comtrade(head: &[u8]) -> bool {
    is_combined(head) || is_config(head)
}

/// Whether a `.cfg` is the configuration of a record, if only a damaged one, and not a program's settings.
pub(in crate::io) fn is_record(path: &Path, head: &[u8]) -> bool {
    let is_settings = || head.split(|&byte| byte == b'\n').take(2).flatten().any(|byte| b"=[#:;{<".contains(byte));
    is_config(head) || (!is_settings() && sibling(path, "dat").is_some())
}

/// The configuration beside a file with the same stem.
pub(in crate::io) fn config_beside(path: &Path) -> Option<PathBuf> {
    let is_readable_record = |path: &PathBuf| {
        Input::open(path).and_then(Input::decompressed).is_ok_and(|config| is_record(path, config.head()))
    };
    sibling(path, "cfg").filter(is_readable_record)
}

impl Files {
    pub(super) fn find(input: Input, options: &ReadOptions) -> Result<Self> {
        let path = input.path().map(Path::to_owned);
        if is_combined(input.head()) || path.as_ref().is_some_and(|path| extension(path) == "cff") {
            return Self::combined(input, options);
        }
        let path =
            path.ok_or_else(|| input.unsupported("only a COMTRADE .cff can be piped; give a .cfg by its path"))?;
        let beside = |input: &Input, extension| {
            let message = format!("there is no .{extension} file of the same name beside it");
            sibling(&path, extension).ok_or_else(|| input.error(ReadErrorKind::Io(io::ErrorKind::NotFound), message))
        };
        let parse = |text: &Input| {
            let bytes = first_bytes(text.stream()?, MAX_TEXT).map_err(|error| text.io(&error))?;
            Config::parse(text, &bytes, 0, options)
        };
        let (config, data) = if extension(&path) == "dat" {
            (parse(&Input::open(&beside(&input, "cfg")?)?.decompressed()?)?, input)
        } else {
            (parse(&input)?, Input::open(&beside(&input, "dat")?)?.decompressed()?)
        };
        let in_place = data.size().is_some();
        let data = if config.encoding.is_some() { data.stored()?.0 } else { data.rereadable()? };
        Ok(Self { config, data, lines_before: 0, in_place })
    }

    fn combined(input: Input, options: &ReadOptions) -> Result<Self> {
        let in_place = input.size().is_some();
        let (input, store) = input.stored()?;
        let mut stream = store.slice(0, MAX_TEXT as u64).stream();
        let (mut line, mut number) = (Vec::new(), 0);
        let (mut text, mut text_after, mut in_config) = (Vec::new(), None, false);
        let words = loop {
            number += 1;
            if !stream.line(MAX_TEXT, &mut line).map_err(|error| input.io(&error))? && line.is_empty() {
                return Err(input
                    .malformed("the file ends before a line `--- file type: DAT ... ---`")
                    .at_line(number));
            }
            match section(&line) {
                Some(words) if words.first().is_some_and(|word| word == "DAT") => break words,
                Some(words) => {
                    in_config = words.first().is_some_and(|word| word == "CFG");
                    text_after = text_after.or(in_config.then_some(number));
                }
                None if in_config => text.extend(line.iter().chain(b"\n")),
                None => {}
            }
        };
        let lacking = || input.malformed("no line `--- file type: CFG ---` comes before the data").at_line(number);
        let config = Config::parse(&input, &text, text_after.ok_or_else(lacking)?, options)?;
        if words.get(1).is_some_and(|word| (word == "ASCII") != config.encoding.is_none()) {
            return Err(input.malformed("the data is not of the type that the configuration gives").at_line(number));
        }
        let size =
            words.get(2).and_then(|size| size.parse().ok()).filter(|&size| size > 0 && config.encoding.is_some());
        let data = Input::from_store(input.name(), store.slice(stream.position(), size.unwrap_or(u64::MAX)))?;
        Ok(Self { config, data, lines_before: number, in_place })
    }
}
