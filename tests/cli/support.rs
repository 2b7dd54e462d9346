//! Projects written from strings, and what the binary says of them.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::panic::Location;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_cargo-xfail");

pub struct Project {
    _folder: TempDir,
    pub root: PathBuf,
    pub target: PathBuf,
    /// Given to every command that runs tests.
    protocol: Option<&'static str>,
}

impl Project {
    /// A folder without a package.
    pub fn empty() -> Project {
        let folder = TempDir::new().unwrap();
        let root = folder.path().join("project");
        fs::create_dir(&root).unwrap();
        Project {
            target: folder.path().join("target"),
            root,
            protocol: None,
            _folder: folder,
        }
    }

    /// The package `p`, with this library.
    pub fn lib(source: &str) -> Project {
        Project::empty()
            .with("Cargo.toml", &package("p", ""))
            .with("src/lib.rs", source)
    }

    /// Builds registry dependencies once for all tests. Its packages need names of their own.
    pub fn sharing_dependencies() -> Project {
        Project {
            target: Path::new(env!("CARGO_TARGET_TMPDIR")).join("shared"),
            ..Project::empty().locked()
        }
    }

    /// Fixes the version of every crate that the tests fetch, indirect ones included.
    pub fn locked(self) -> Project {
        self.with("Cargo.lock", include_str!("fixtures/dependencies.lock"))
    }

    pub fn under(self, protocol: &'static str) -> Project {
        Project {
            protocol: Some(protocol),
            ..self
        }
    }

    pub fn with(self, path: &str, text: &str) -> Project {
        self.write(path, text);
        self
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.root.join(path)).unwrap()
    }

    pub fn has(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    pub fn manifest(&self, text: &str) -> &Project {
        self.write("xfail.toml", text);
        self
    }

    /// A command in the project, with none of the variables that would change a result.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        let kept = ["CARGO_HOME", "CARGO_HTTP_", "CARGO_NET_", "CARGO_REGISTR"];
        let cleared = [
            "CARGO_",
            "RUST_",
            "RUSTC_BOOTSTRAP",
            "RUSTFLAGS",
            "GITHUB_",
            "NEXTEST",
            "NO_COLOR",
            "CLICOLOR",
            "COLUMNS",
            "CI",
            // Git sets these for a hook, and they would lead a test's git to the user's repository.
            "GIT_DIR",
            "GIT_COMMON_DIR",
            "GIT_WORK_TREE",
            "GIT_INDEX_FILE",
            "GIT_OBJECT_DIRECTORY",
        ];
        for (name, _) in std::env::vars_os() {
            let starts = |prefix: &&str| name.to_string_lossy().starts_with(prefix);
            if cleared.iter().any(starts) && !kept.iter().any(starts) {
                command.env_remove(name);
            }
        }
        command
            .current_dir(&self.root)
            .env("CARGO_TARGET_DIR", &self.target)
            .stdin(std::process::Stdio::null());
        command
    }

    /// The arguments are split at spaces.
    pub fn xfail_command(&self, args: &str) -> Command {
        let mut command = self.command(BINARY);
        command.args(
            self.protocol
                .map(|protocol| format!("--protocol={protocol}")),
        );
        command.args(args.split_whitespace());
        command
    }

    #[track_caller]
    pub fn xfail(&self, args: &str) -> Ran {
        self.xfail_command(args).ran()
    }

    /// With variables, each written as `NAME=VALUE`.
    #[track_caller]
    pub fn xfail_with(&self, vars: &str, args: &str) -> Ran {
        self.xfail_command(args)
            .envs(
                vars.split_whitespace()
                    .filter_map(|var| var.split_once('=')),
            )
            .ran()
    }

    #[track_caller]
    pub fn json(&self, args: &str) -> Ran {
        self.xfail(&format!("--format json {args}"))
    }

    /// Runs cargo, which finds the binary under test as its `xfail` command.
    #[track_caller]
    pub fn cargo(&self, args: &str) -> Ran {
        let folders = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect::<Vec<_>>();
        let path = std::env::join_paths(
            [
                vec![Path::new(BINARY).parent().unwrap().to_owned()],
                folders,
            ]
            .concat(),
        );
        self.command("cargo")
            .env("PATH", path.unwrap())
            .args(args.split_whitespace())
            .ran()
    }
}

pub fn package(name: &str, rest: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"1.4.0\"\nedition = \"2021\"\n{rest}\n")
}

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

/// Now and then Wine fails so to start a program, and does start it the next time.
const WINE_CANNOT_START: &str = "Internal error. (os error 1359)";

fn wine_could_not_start(output: &Output) -> bool {
    [&output.stdout, &output.stderr]
        .iter()
        .any(|stream| String::from_utf8_lossy(stream).contains(WINE_CANNOT_START))
}

/// Windows needs a privilege for that, and Wine reports success and makes nothing.
pub fn can_make_links() -> bool {
    let folder = TempDir::new().unwrap();
    let link = folder.path().join("link");
    #[cfg(unix)]
    let made = std::os::unix::fs::symlink(folder.path(), &link);
    #[cfg(windows)]
    let made = std::os::windows::fs::symlink_dir(folder.path(), &link);
    made.is_ok() && link.is_symlink()
}

/// Windows refuses a command line that is too long, which makes cargo use a file. Wine cuts it short.
pub fn cuts_long_command_lines() -> bool {
    let word = "x".repeat(40_000);
    let started = Command::new(BINARY)
        .args(["check", "--no-growth", &word, "--help"])
        .output();
    started.is_ok_and(|output| !output.status.success())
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

    /// Checks every test, written as `name verdict` or, with a failure, `name verdict kind`.
    #[track_caller]
    pub fn gives(self, expected: &[&str]) -> Ran {
        let line = |test: &Value| {
            let words = [&test["name"], &test["verdict"], &test["failure"]["kind"]];
            words
                .iter()
                .filter_map(|word| word.as_str())
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(
            self.tests().iter().map(line).collect::<Vec<_>>(),
            expected,
            "{}",
            self.all()
        );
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

/// Makes two tests of each function that takes a protocol.
macro_rules! under_both_protocols {
    ($($(#[$attribute:meta])* $test:ident),* $(,)?) => {
        mod json {
            $($(#[$attribute])* #[test] fn $test() { super::$test("json") })*
        }
        mod text {
            $($(#[$attribute])* #[test] fn $test() { super::$test("text") })*
        }
    };
}
pub(crate) use under_both_protocols;
