//! The arguments that are not ours: kept as typed, but understood well enough to look into.

use super::TestArgs;
use super::flags::{self, Arg};

pub use super::flags::POSITIONAL;

/// The flags that decide which workspace cargo sees, and how it may resolve it.
pub const WORKSPACE_FLAGS: &[&str] = &[
    "--manifest-path",
    "--config",
    "-Z",
    "--offline",
    "--locked",
    "--frozen",
];

/// With [`WORKSPACE_FLAGS`] and the profile, these decide how the tests are built.
const BUILD_FLAGS: &[&str] = &[
    "--target",
    "--release",
    "--features",
    "--all-features",
    "--no-default-features",
    "--quiet",
];

/// The arguments for cargo or nextest. Flags are looked up by their long names.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CargoArgs {
    pub args: Vec<Arg>,
    /// What follows `--`.
    pub test_args: TestArgs,
}

/// The flags of `cargo test` and `cargo nextest run` whose value may be the next word.
#[rustfmt::skip]
const TAKE_VALUE: &[&str] = &[
    "--package", "--exclude", "--bin", "--example", "--test", "--bench", "--features", "--jobs",
    "--profile", "--target", "--target-dir", "--manifest-path", "--lockfile-path", "--config",
    "--message-format", "-Z", "-C",
    "--filterset", "--filter-expr", "--partition", "--retries", "--run-ignored", "--test-threads",
    "--build-jobs", "--cargo-profile", "--cargo-message-format", "--archive-file",
    "--archive-format", "--extract-to", "--workspace-remap", "--target-dir-remap",
    "--build-dir-remap", "--cargo-metadata", "--binaries-metadata", "--config-file",
    "--user-config-file", "--tool-config-file", "--platform-filter", "--max-fail", "--no-tests",
    "--flaky-result", "--failure-output", "--success-output", "--status-level",
    "--final-status-level", "--show-progress", "--max-progress-running", "--rerun",
    "--message-format-version", "--stress-count", "--stress-duration", "--debugger", "--tracer",
];

const SHORT: [(&str, &str); 11] = [
    ("-p", "--package"),
    ("-m", "--manifest-path"),
    ("-F", "--features"),
    ("-j", "--jobs"),
    ("-r", "--release"),
    ("-E", "--filterset"),
    ("-P", "--profile"),
    ("-R", "--rerun"),
    ("-q", "--quiet"),
    ("-v", "--verbose"),
    ("-h", "--help"),
];

/// Groups words into cargo's arguments. `ours_takes_value` knows our own flags.
pub fn group(words: &[String], ours_takes_value: impl Fn(&str) -> bool) -> Vec<Arg> {
    flags::group(words, &SHORT, |name, next| {
        ours_takes_value(name) || (TAKE_VALUE.contains(&name) && !is_flag(next))
    })
}

/// A negative number is a value: `-j -1` leaves one core free.
fn is_flag(word: &str) -> bool {
    word.starts_with('-') && word.parse::<i32>().is_err()
}

/// What runs the tests, and so whose arguments these are.
#[derive(Clone, Copy, PartialEq)]
pub enum TestTool {
    CargoTest,
    Nextest,
}

impl CargoArgs {
    pub fn has(&self, name: &str) -> bool {
        self.args.iter().any(|arg| arg.name == name)
    }

    /// The values of each use of a flag. [`POSITIONAL`] gives the positional arguments.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.args
            .iter()
            .filter(move |arg| arg.name == name)
            .filter_map(|arg| arg.value.as_deref())
    }

    pub fn last(&self, name: &str) -> Option<&str> {
        self.values(name).last()
    }

    /// These flags alone.
    pub fn only(&self, names: &[&str]) -> CargoArgs {
        CargoArgs {
            test_args: TestArgs::default(),
            ..self.without(|name, _| !names.contains(&name))
        }
    }

    pub fn without(&self, unwanted: impl Fn(&str, Option<&str>) -> bool) -> CargoArgs {
        let kept = self
            .args
            .iter()
            .filter(|arg| !unwanted(&arg.name, arg.value.as_deref()));
        CargoArgs {
            args: kept.cloned().collect(),
            test_args: self.test_args.clone(),
        }
    }

    pub fn push(&mut self, name: &str, value: Option<&str>) {
        let words = [name].into_iter().chain(value).map(str::to_owned).collect();
        self.args.push(Arg {
            name: name.to_owned(),
            value: value.map(str::to_owned),
            words,
        });
    }

    /// Puts another filter in the place of each for which `other` has one.
    pub fn replace_filters(&mut self, other: impl Fn(&str) -> Option<&str>) {
        for arg in self.args.iter_mut().filter(|arg| arg.name == POSITIONAL) {
            if let Some(filter) = arg.value.as_deref().and_then(&other) {
                *arg = Arg::positional(filter.to_owned());
            }
        }
        self.test_args = self.test_args.with_filters_replaced(other);
    }

    /// The command line again.
    pub fn words(&self) -> Vec<String> {
        let flags = self.args.iter().flat_map(|arg| &arg.words).cloned();
        let mut words: Vec<_> = flags.collect();
        if !self.test_args.words.is_empty() {
            words.push("--".to_owned());
            words.extend_from_slice(&self.test_args.words);
        }
        words
    }

    /// Cargo's profile for the tests.
    pub fn profile(&self) -> &str {
        match self.last("--profile") {
            Some(profile) => profile,
            None if self.has("--release") => "release",
            None => "test",
        }
    }

    /// The flags that decide how the tests are built, in cargo's words if these are nextest's.
    pub fn build_flags(&self, tool: TestTool) -> CargoArgs {
        let mut flags = self.only(&[WORKSPACE_FLAGS, BUILD_FLAGS].concat());
        let profile_flag = match tool {
            TestTool::CargoTest => "--profile",
            TestTool::Nextest => "--cargo-profile",
        };
        if let Some(name) = self.last(profile_flag) {
            flags.push("--profile", Some(name));
        }
        flags
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> CargoArgs {
        let words: Vec<_> = line.split(' ').map(str::to_owned).collect();
        CargoArgs {
            args: group(&words, |_| false),
            ..CargoArgs::default()
        }
    }

    #[test]
    fn every_spelling_of_a_value_is_found_and_kept_as_typed() {
        let line = "-F a -Fb -F=c --features d --features=e name";
        assert_eq!(
            parse(line).values("--features").collect::<Vec<_>>(),
            ["a", "b", "c", "d", "e"]
        );
        assert_eq!(parse(line).words().join(" "), line);
    }

    #[test]
    fn a_cluster_of_short_flags_is_taken_apart() {
        let args = parse("-rqp ledger");
        assert_eq!(args.profile(), "release");
        assert!(args.has("--quiet"));
        assert_eq!(args.last("--package"), Some("ledger"));
    }
}
