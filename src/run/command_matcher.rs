//! The `command` matcher.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::judge::{CommandInput, CommandMatcher, Objection};
use crate::outcome::End;
use crate::{process, text};

const TIME_LIMIT: Duration = Duration::from_secs(30);

/// Remembers answers, since a test is judged for its live line and again for the reports.
#[derive(Default)]
pub struct CommandRunner {
    hasher: RandomState,
    answers: Mutex<HashMap<u64, Option<Objection>>>,
}

impl CommandMatcher for CommandRunner {
    fn objection(
        &self,
        command: &[String],
        folder: &Path,
        input: &CommandInput,
    ) -> Option<Objection> {
        let input = serde_json::to_vec(input).expect("a failure is plain data");
        let key = self.hasher.hash_one((command, folder, &input));
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        answers
            .entry(key)
            .or_insert_with(|| run_command(command, folder, input))
            .clone()
    }
}

fn run_command(words: &[String], folder: &Path, input: Vec<u8>) -> Option<Objection> {
    let (program, arguments) = words.split_first()?;
    // Systems differ on whether a relative program is looked up before the change of folder.
    let mut command = Command::new(if program.contains(['/', '\\']) {
        folder.join(program)
    } else {
        program.into()
    });
    command.args(arguments).current_dir(folder);
    process::log_start(&command, "ask a `match.command` about a failure");
    match process::run_with_input(command, input, TIME_LIMIT) {
        Ok((End::Exited(0), _)) => None,
        Ok((End::TimedOut(_), _)) => {
            let limit = format!("a `match.command` has {TIME_LIMIT:?} at most");
            Some(Objection::NoAnswer(format!(
                "`{program}` was stopped; {limit}"
            )))
        }
        Ok((end, printed)) => {
            let printed = text::truncate_end(printed.trim(), 500);
            let colon = if printed.is_empty() { "" } else { ": " };
            Some(Objection::Command(format!(
                "`{program}` ended with {end}{colon}{printed}"
            )))
        }
        Err(error) => Some(Objection::NoAnswer(format!(
            "`{program}` could not be started: {error}"
        ))),
    }
}
