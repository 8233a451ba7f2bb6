//! `tonefit compare`: the methods side by side, on a file or in trials against the Cramér–Rao bound.

mod args;
mod chart;
mod outcome;
mod recording;
mod scores;
mod sides;
mod timing;
mod trials;

pub use self::args::Args;
use crate::console;
use crate::failure::Failure;

pub fn run(args: &Args) -> Result<(), Failure> {
    if let (Some(count), Some(_)) = (args.fitting.tones, args.fitting.max_tones) {
        console::warning(format_args!("--tones wins over --max-tones, so the count of tones is {count}"));
    }
    match &args.input {
        Some(input) => recording::run(args, input),
        None if args.described.is_empty() => {
            Err(Failure::Usage("give a recording, or a signal with --tone or --paper; --help has examples".to_owned()))
        }
        None => trials::run(args),
    }
}
