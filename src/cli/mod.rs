//! Arguments → options.

mod flags;
mod options;
mod suggestions;

use clap::{CommandFactory, Parser};

use crate::run::cargo::{CargoArgs, TestArgs, args};

pub use flags::*;
pub use options::*;

/// The flags of cargo that commands which run nothing take too.
const LOCATION_FLAGS: &[&str] = &["--manifest-path"];
/// The flags of cargo that say how saved results were built.
pub const BUILD_FLAGS: &[&str] = &[
    "--manifest-path",
    "--target",
    "--release",
    "--profile",
    "--features",
    "--all-features",
    "--no-default-features",
];

/// Parts our own arguments from cargo's, which may come in any order.
pub fn parse(words: &[String]) -> Result<(Command, CargoArgs), clap::Error> {
    // `cargo xfail …` starts us as `cargo-xfail xfail …`.
    let words = words.strip_prefix(&["xfail".to_owned()]).unwrap_or(words);
    let dashes = words.iter().position(|word| word == "--");
    let (words, test_args) = words.split_at(dashes.unwrap_or(words.len()));
    let known = KnownWords::new();
    let mut args = args::group(words, |flag| known.is_followed_by_value(flag));

    let mut ours = vec!["cargo xfail".to_owned()];
    if let Some(first_positional) = args.iter().position(|arg| arg.name.is_empty())
        && known.is_command(&args[first_positional].words[0])
    {
        ours.extend(args.remove(first_positional).words);
    }
    let share = CargoShare::of(ours.get(1).map(String::as_str));
    let mut cargo = CargoArgs::default();
    for arg in args {
        if share.includes(&arg.name, &known) {
            cargo.args.push(arg);
        } else {
            ours.extend(arg.words);
        }
    }
    match share {
        CargoShare::Only(_) => ours.extend_from_slice(test_args),
        CargoShare::AllButOurs => {
            cargo.test_args = TestArgs::parse(test_args.get(1..).unwrap_or_default());
        }
    }
    let cli = Cli::try_parse_from(ours)?;
    Ok((cli.command.unwrap_or(Command::Run(cli.run)), cargo))
}

/// Which of a command's arguments are for cargo.
#[derive(Clone, Copy)]
enum CargoShare {
    /// For a command that runs tests.
    AllButOurs,
    Only(&'static [&'static str]),
}

impl CargoShare {
    fn of(command: Option<&str>) -> CargoShare {
        match command {
            Some("list" | "check") => CargoShare::Only(LOCATION_FLAGS),
            Some("report") => CargoShare::Only(BUILD_FLAGS),
            Some("completions" | "help") => CargoShare::Only(&[]),
            _ => CargoShare::AllButOurs,
        }
    }

    fn includes(self, flag: &str, known: &KnownWords) -> bool {
        match self {
            CargoShare::Only(flags) => flags.contains(&flag),
            CargoShare::AllButOurs => !known.is_ours(flag),
        }
    }
}

/// Our commands, and the flags of them all.
struct KnownWords(clap::Command);

impl KnownWords {
    fn new() -> KnownWords {
        let mut cli = Cli::command();
        cli.build();
        KnownWords(cli)
    }

    fn long_flags_named<'k>(&'k self, name: &'k str) -> impl Iterator<Item = &'k clap::Arg> {
        let long = name.strip_prefix("--");
        self.0
            .get_subcommands()
            .flat_map(|command| command.get_arguments())
            .filter(move |flag| long.is_some() && flag.get_long() == long)
    }

    /// Another command's flag is ours too, so that we are the ones to refuse it.
    fn is_ours(&self, flag: &str) -> bool {
        ["--version", "-V", "-i"].contains(&flag) || self.long_flags_named(flag).next().is_some()
    }

    fn is_followed_by_value(&self, flag: &str) -> bool {
        self.long_flags_named(flag)
            .any(|flag| flag.get_action().takes_values() && !flag.is_require_equals_set())
    }

    fn is_command(&self, word: &str) -> bool {
        self.0.find_subcommand(word).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Format;

    fn split(line: &str) -> (Command, String) {
        let (command, cargo) =
            parse(&line.split(' ').map(str::to_owned).collect::<Vec<_>>()).unwrap();
        (command, cargo.words().join(" "))
    }

    #[test]
    fn our_flags_are_picked_out_from_anywhere_before_the_dashes() {
        let (command, cargo) =
            split("xfail -p list --format dot name --runxfail other --lib -- --format json");
        assert!(matches!(command, Command::Run(run) if run.reporting.format == Format::Dot));
        assert_eq!(cargo, "-p list name other --lib -- --format json");
    }

    #[test]
    fn only_the_first_positional_argument_can_name_a_command() {
        assert!(matches!(
            split("--xfail-file check list"),
            (Command::List(_), _)
        ));
        assert!(matches!(split("run list"), (Command::Run(_), cargo) if cargo == "list"));
    }
}
