//! Arguments → options.

mod options;
mod suggestions;

use clap::{CommandFactory, Parser};

use crate::run::cargo::{CargoArgs, TestArgs, args};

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
    let (words, test_args) = words.split_at(
        words
            .iter()
            .position(|word| word == "--")
            .unwrap_or(words.len()),
    );
    let mut cli = Cli::command();
    cli.build();
    let all_flags = || {
        cli.get_subcommands()
            .flat_map(|command| command.get_arguments())
    };
    let is_named = |flag: &clap::Arg, name: &str| {
        flag.get_long().is_some() && flag.get_long() == name.strip_prefix("--")
    };
    let is_followed =
        |flag: &clap::Arg| flag.get_action().takes_values() && !flag.is_require_equals_set();
    let takes_value =
        |name: &str| all_flags().any(|flag| is_named(flag, name) && is_followed(flag));
    let mut args = args::group(words, takes_value);

    let positional = args.iter().position(|arg| arg.name.is_empty());
    let named = positional.filter(|at| cli.find_subcommand(&args[*at].words[0]).is_some());
    let mut ours = vec!["cargo xfail".to_owned()];
    ours.extend(named.into_iter().flat_map(|at| args.remove(at).words));
    let borrowed = match ours.get(1).map(String::as_str) {
        Some("list" | "check") => Some(LOCATION_FLAGS),
        Some("report") => Some(BUILD_FLAGS),
        Some("completions" | "help") => Some(&[][..]),
        _ => None,
    };
    let mut cargo = CargoArgs::default();
    for arg in args {
        let is_ours = match borrowed {
            Some(borrowed) => !borrowed.contains(&&*arg.name),
            // Another command's flag is ours too, so that we are the ones to refuse it.
            None => {
                ["--version", "-V", "-i"].contains(&&*arg.name)
                    || all_flags().any(|flag| is_named(flag, &arg.name))
            }
        };
        if is_ours {
            ours.extend(arg.words)
        } else {
            cargo.args.push(arg)
        }
    }
    match borrowed {
        Some(_) => ours.extend_from_slice(test_args),
        None => cargo.test_args = TestArgs::parse(test_args.get(1..).unwrap_or_default()),
    }
    let cli = Cli::try_parse_from(ours)?;
    Ok((cli.command.unwrap_or(Command::Run(cli.run)), cargo))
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
