//! `-h`: the options that most runs need, on one screen. `--help` has all.

use clap::{Arg, Command};

/// For each command that has more.
const COMMON: [(&str, &str); 6] = [
    ("analyze", "rate channel start length frame top band damped join dates tracks output plot"),
    ("distortion", "rate channel start length frame harmonics fundamental full_scale output plot"),
    ("lines", "rate channel frame period band top output history spectrum plot"),
    ("info", "rate channel input_format format output"),
    ("synth", "tone paper snr rate length derivatives output"),
    ("compare", "method tone paper snr rate length frame tones plot"),
];

/// The program as `-h` shows it. It parses the same arguments.
pub fn brief(program: Command) -> Command {
    COMMON.into_iter().fold(program, |program, (name, common)| {
        let shown = |arg: Arg| match common.split(' ').position(|id| arg.get_id() == id) {
            _ if arg.is_positional() => arg,
            Some(place) => arg.help_heading(None).display_order(place),
            None => arg.hide(true),
        };
        let more = "--help shows all options, and examples.";
        let template = "{about}\n\n{usage-heading} {usage}\n\n{positionals}\n{options}{after-help}";
        program.mut_subcommand(name, |command| command.mut_args(shown).help_template(template).after_help(more))
    })
}
