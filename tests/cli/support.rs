//! Projects written from strings, and the commands that run in them.

use std::ffi::OsString;
use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;

use tempfile::TempDir;

pub use crate::ran::{Ran, Run};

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

    #[cfg(unix)]
    pub fn with_executable(self, path: &str, script: &str) -> Project {
        use std::os::unix::fs::PermissionsExt;
        self.write(path, script);
        fs::set_permissions(self.root.join(path), PermissionsExt::from_mode(0o755)).unwrap();
        self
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
        for (name, _) in std::env::vars_os() {
            if could_change_a_result(&name.to_string_lossy()) {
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
        if let Some(protocol) = self.protocol {
            command.arg(format!("--protocol={protocol}"));
        }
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

    /// Runs the binary in a folder of the project.
    #[track_caller]
    pub fn xfail_in(&self, folder: &str, args: &str) -> Ran {
        self.xfail_command(args)
            .current_dir(self.root.join(folder))
            .ran()
    }

    /// The target that rustc builds for by default.
    pub fn host(&self) -> String {
        let ran = self
            .command("rustc")
            .arg("--print=host-tuple")
            .ran()
            .exits(0);
        ran.stdout.trim().to_owned()
    }

    #[track_caller]
    pub fn json_with(&self, vars: &str, args: &str) -> Ran {
        self.xfail_with(vars, &format!("--format json {args}"))
    }

    #[track_caller]
    pub fn json(&self, args: &str) -> Ran {
        self.xfail(&format!("--format json {args}"))
    }

    /// Runs cargo, which finds the binary under test as its `xfail` command.
    #[track_caller]
    pub fn cargo(&self, args: &str) -> Ran {
        self.command("cargo")
            .env("PATH", path_with_binary())
            .args(args.split_whitespace())
            .ran()
    }
}

fn could_change_a_result(variable: &str) -> bool {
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
    cleared.iter().any(|prefix| variable.starts_with(prefix))
        && !kept.iter().any(|prefix| variable.starts_with(prefix))
}

/// `PATH`, with the folder of the binary under test in front.
pub fn path_with_binary() -> OsString {
    let mut folders = vec![Path::new(BINARY).parent().unwrap().to_owned()];
    folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap()));
    std::env::join_paths(folders).unwrap()
}

/// The text as Windows PowerShell saves it: little-endian, after a byte order mark.
pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

/// The number in an environment variable, or `usual` if that is not set.
pub fn number_from_env<T: FromStr<Err: Debug>>(variable: &str, usual: T) -> T {
    std::env::var(variable).map_or(usual, |text| text.parse().unwrap())
}

/// The text of a `Cargo.toml`, which ends with `rest`.
pub fn package(name: &str, rest: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"1.4.0\"\nedition = \"2021\"\n{rest}\n")
}

/// Windows needs a privilege to make a link, and Wine reports success and makes nothing.
pub fn can_make_links() -> bool {
    let folder = TempDir::new().unwrap();
    let link = folder.path().join("link");
    #[cfg(unix)]
    let made = std::os::unix::fs::symlink(folder.path(), &link);
    #[cfg(windows)]
    let made = std::os::windows::fs::symlink_dir(folder.path(), &link);
    made.is_ok() && link.is_symlink()
}

/// Windows refuses a command line that is too long, which makes cargo use a file. Wine cuts it
/// short.
pub fn cuts_long_command_lines() -> bool {
    let word = "x".repeat(40_000);
    let started = Command::new(BINARY)
        .args(["check", "--no-growth", &word, "--help"])
        .output();
    started.is_ok_and(|output| !output.status.success())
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
