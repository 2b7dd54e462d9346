//! Running a `match.command`, which decides whether a failure is the expected one.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::judge::{CommandInput, CommandMatcher, Objection};
use crate::outcome::End;
use crate::process::{self, Reply};
use crate::text;

const TIME_LIMIT: Duration = Duration::from_secs(30);
/// How much of what a command printed is shown with its objection.
const MAX_SHOWN: usize = 500;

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
    let path = if program.contains(['/', '\\']) {
        folder.join(program)
    } else {
        program.into()
    };
    let mut command = Command::new(path);
    command.args(arguments).current_dir(folder);
    process::log_start(&command, "ask a `match.command` about a failure");
    match process::run_with_input(command, input, TIME_LIMIT) {
        Ok(reply) => objection_in(reply, program),
        Err(error) => Some(Objection::NoAnswer(format!(
            "`{program}` could not be started: {error}"
        ))),
    }
}

fn objection_in(reply: Reply, program: &str) -> Option<Objection> {
    match reply.end {
        End::Exited(0) => None,
        End::TimedOut(_) => Some(Objection::NoAnswer(format!(
            "`{program}` was stopped; a `match.command` has {TIME_LIMIT:?} at most"
        ))),
        end => {
            let printed = text::truncate_end(reply.printed.trim(), MAX_SHOWN);
            let colon = if printed.is_empty() { "" } else { ": " };
            Some(Objection::Command(format!(
                "`{program}` ended with {end}{colon}{printed}"
            )))
        }
    }
}
