//! The options that say how files are read, and which of their channels.

use clap::builder::NonEmptyStringValueParser;
use tonefit::io::{DateOrder, DatePattern, DecimalMark, Format, ReadOptions, TextEncoding};
use tonefit::survey::{Survey, SurveyBuilder, TimeUnit};

use crate::args::{options, parsed, rate};

options! {
    /// How files are read.
    #[command(next_help_heading = "Reading")]
    Files for ReadOptions {
        /// Samples per second: 299, 48k, 2.048G or 1/3600; overrides the file's
        #[arg(long, value_name = "R", value_parser = rate, allow_hyphen_values = true)]
        rate: Option<f64> => ReadOptions::sample_rate,
        /// When neither content nor extension tells: wav, flac, aiff, caf, mp3, ogg, table, npy, mat, hdf5, comtrade,
        /// sigmf, or a raw type such as cu8, cs16, cf32, s16, f32, f64_be
        #[arg(long, value_name = "F")]
        input_format: Option<Format> => ReadOptions::format,
        /// A number, or a table's text, that marks a missing sample; repeatable
        #[arg(long, value_name = "TEXT", value_parser = marker, allow_hyphen_values = true)]
        missing: Vec<String> => ReadOptions::missing_text,
        /// One part, from 1, of a COMTRADE record with several rates or a SigMF recording with several captures
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
        segment: Option<u32> => |options, number| options.segment(number as usize),
        /// A strftime pattern, such as %y%m%d_%H%M%S, for the date in each file's name; it outranks the file's own
        #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
        name_date: Option<DatePattern> => ReadOptions::name_date,
        /// A table's decimal mark: point or comma
        #[arg(long, value_name = "MARK", help_heading = TABLES)]
        decimal: Option<DecimalMark> => ReadOptions::decimal_mark,
        /// What separates a table's cells: one character, tab or space
        #[arg(long, value_name = "C", value_parser = separator, help_heading = TABLES)]
        separator: Option<char> => ReadOptions::separator,
        /// The encoding of text, such as utf-8, utf-16le, latin1 or shift_jis
        #[arg(long, value_name = "E", help_heading = TABLES)]
        encoding: Option<TextEncoding> => ReadOptions::encoding,
        /// How to read a date such as 01/02/2024: dmy, mdy or ymd
        #[arg(long, value_name = "ORDER", help_heading = TABLES)]
        date_order: Option<DateOrder> => ReadOptions::date_order,
        /// The column or vector that holds the times, by name or number; yes for the first column, no for none
        #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), help_heading = TABLES)]
        time_column: Option<String> => |options, name| match name.as_str() {
            "yes" | "no" => options.time_column(name == "yes"),
            _ => options.time_column_named(name),
        },
    }
}

const TABLES: &str = "Reading a table that is ambiguous";

options! {
    /// Which channels are taken, and in what unit of time.
    #[command(next_help_heading = "Reading")]
    Channels for SurveyBuilder {
        /// A channel, by name or else by number from 1; repeatable [default: all]
        #[arg(long, value_name = "NAME")]
        channel: Vec<String> => SurveyBuilder::channel,
        /// Two channels as one complex signal; repeatable
        #[arg(long, value_name = "I,Q", value_parser = pair)]
        iq: Vec<(String, String)> => |survey, (i, q)| survey.iq(i, q),
        /// Give times in ns, us, ms, s, min, h or d, and frequencies per that unit, in options too
        #[arg(long, value_name = "U", value_parser = parsed::<TimeUnit>)]
        time_unit: Option<TimeUnit> => SurveyBuilder::time_unit,
    }
}

/// How files are read, and which channels.
#[derive(Debug, clap::Args)]
pub struct Reading {
    #[command(flatten)]
    channels: Channels,
    #[command(flatten)]
    pub files: Files,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        self.files.apply(ReadOptions::new())
    }

    /// A survey of these channels, for the other groups to add to.
    pub fn survey(&self) -> SurveyBuilder {
        self.channels.apply(Survey::builder().reading(self.options()))
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let names = text.split_once(',').filter(|(i, q)| !i.trim().is_empty() && !q.trim().is_empty());
    names.map(|(i, q)| (i.to_owned(), q.to_owned())).ok_or("give two channels with a comma between, such as I,Q or 1,2")
}

/// A marker may begin with a hyphen, so one that is left out would swallow the next option.
fn marker(text: &str) -> Result<String, &'static str> {
    let is_option = text.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_alphabetic));
    if is_option { Err("give the number or the text that marks a missing sample") } else { Ok(text.to_owned()) }
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "a separator is one character, or the word tab or space"),
    }
}
