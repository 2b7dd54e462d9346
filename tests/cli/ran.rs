//! Running a command, and checking how it ended and what it said.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::Location;
use std::process::{Command, Output};

use serde_json::Value;

pub trait Run {
    fn ran(&mut self) -> Ran;
}

impl Run for Command {
    #[track_caller]
    fn ran(&mut self) -> Ran {
        const TRIES: usize = 4;
        for _ in 1..TRIES {
            match self.output() {
                Ok(output) if wine_could_not_start(&output) => {}
                Ok(output) => return Ran::from(output),
                Err(error) if error.to_string().contains(WINE_CANNOT_START) => {}
                Err(_) => break,
            }
        }
        let output = self
            .output()
            .unwrap_or_else(|error| panic!("{:?}: {error}", self.get_program()));
        Ran::from(output)
    }
}

/// Now and then Wine fails to start a program with this error, and starts it the next time.
const WINE_CANNOT_START: &str = "Internal error. (os error 1359)";

fn wine_could_not_start(output: &Output) -> bool {
    [&output.stdout, &output.stderr]
        .iter()
        .any(|stream| String::from_utf8_lossy(stream).contains(WINE_CANNOT_START))
}

/// A command that has ended. The test fails unless it calls `exits` or `code`.
pub struct Ran {
    exit: Exit,
    pub stdout: String,
    pub stderr: String,
}

/// An exit code that must be read, since it is all that CI sees of a run.
struct Exit {
    code: Option<i32>,
    was_read: Cell<bool>,
    ran_at: &'static Location<'static>,
}

impl Drop for Exit {
    fn drop(&mut self) {
        if !self.was_read.get() && !std::thread::panicking() {
            panic!(
                "nothing checks the exit code {:?} of the run at {}",
                self.code, self.ran_at
            );
        }
    }
}

impl From<Output> for Ran {
    #[track_caller]
    fn from(output: Output) -> Ran {
        Ran {
            exit: Exit {
                code: output.status.code(),
                was_read: Cell::new(false),
                ran_at: Location::caller(),
            },
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Ran {
    /// `None` if a signal ended the command.
    #[must_use]
    pub fn code(&self) -> Option<i32> {
        self.exit.was_read.set(true);
        self.exit.code
    }
    pub fn all(&self) -> String {
        format!("{}\n{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Ran {
        assert_eq!(self.code(), Some(code), "{}", self.all());
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        assert!(self.all().contains(text), "no `{text}` in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Ran {
        assert!(!self.all().contains(text), "`{text}` in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn report(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}:\n{}", self.all()))
    }

    pub fn tests(&self) -> Vec<Value> {
        self.report()["tests"].as_array().unwrap().clone()
    }

    #[track_caller]
    pub fn test(&self, name: &str) -> Value {
        self.tests()
            .into_iter()
            .find(|test| test["name"] == name)
            .unwrap_or_else(|| panic!("no `{name}`:\n{}", self.all()))
    }

    /// The message of a test's failure.
    #[track_caller]
    pub fn message(&self, name: &str) -> String {
        self.test(name)["failure"]["message"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// Checks every test, written as `name verdict` or, with a failure, `name verdict kind`.
    #[track_caller]
    pub fn gives(self, expected: &[&str]) -> Ran {
        let found: Vec<_> = self.tests().iter().map(name_verdict_and_kind).collect();
        assert_eq!(found, expected, "{}", self.all());
        self
    }

    #[track_caller]
    pub fn has_problems(self, expected: &[&str]) -> Ran {
        let report = self.report();
        let codes: Vec<_> = report["problems"]
            .as_array()
            .unwrap()
            .iter()
            .map(|problem| problem["code"].as_str().unwrap())
            .collect();
        assert_eq!(codes, expected, "{}", self.all());
        self
    }

    /// The counts that are not 0.
    pub fn counts(&self) -> String {
        let counts: BTreeMap<String, u64> =
            serde_json::from_value(self.report()["counts"].clone()).unwrap();
        let present = counts.iter().filter(|(_, count)| **count > 0);
        present
            .map(|(verdict, count)| format!("{count} {verdict}"))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

fn name_verdict_and_kind(test: &Value) -> String {
    let fields = [&test["name"], &test["verdict"], &test["failure"]["kind"]];
    let words: Vec<_> = fields.into_iter().filter_map(Value::as_str).collect();
    words.join(" ")
}
