//! The fields of a `.sigmf-meta` file that place the samples.

use std::io::BufRead;

use serde::Deserialize;

use crate::io::error::Result;
use crate::io::input::Input;
use crate::io::stream::Stream;

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub(super) global: Global,
    #[serde(default)]
    pub(super) captures: Vec<Capture>,
}

#[derive(Deserialize)]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub(super) datatype: String,
    #[serde(rename = "core:sample_rate")]
    pub(super) rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    pub(super) channels: Option<usize>,
    /// The index of the file's first sample, which is not 0 in a later part of a split recording.
    #[serde(rename = "core:offset", default)]
    pub(super) offset: u64,
    #[serde(rename = "core:dataset")]
    pub(super) dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", default)]
    pub(super) trailing_bytes: u64,
}

#[derive(Deserialize, Default)]
pub(super) struct Capture {
    #[serde(rename = "core:sample_start", default)]
    pub(super) start: u64,
    /// The first sample's index in the receiver's stream, which jumps where samples were lost.
    #[serde(rename = "core:global_index")]
    pub(super) global_index: Option<u64>,
    #[serde(rename = "core:header_bytes", default)]
    pub(super) header_bytes: u64,
    #[serde(rename = "core:frequency")]
    pub(super) frequency: Option<f64>,
    #[serde(rename = "core:datetime")]
    pub(super) datetime: Option<String>,
}

pub(super) fn parse(input: &Input, mut stream: Stream) -> Result<Metadata> {
    if stream.peek(3).map_err(|error| input.io(&error))?.starts_with("\u{feff}".as_bytes()) {
        stream.consume(3);
    }
    serde_json::from_reader(stream).map_err(|error| {
        let text = error.to_string();
        let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
        input.malformed(format!("not valid SigMF metadata: {cause}")).at_line(error.line().max(1) as u64)
    })
}
