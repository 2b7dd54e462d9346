//! Starting cargo and rustc, to ask them something.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};

use super::CargoArgs;

/// The cargo of the toolchain under test.
pub fn cargo() -> Command {
    static CARGO: LazyLock<OsString> = LazyLock::new(choose_cargo);
    Command::new(&*CARGO)
}

/// `CARGO` names the cargo that started us, but an old cargo passes on the value that it inherited.
/// So another cargo on the path is taken if only that one is of rustc's release.
fn choose_cargo() -> OsString {
    let Some(named) = env::var_os("CARGO") else {
        return "cargo".into();
    };
    let usual = tool("cargo", |name| env::var_os(name));
    if on_path(&usual).is_none_or(|path| same_file::is_same_file(path, &named).unwrap_or(false)) {
        return named;
    }
    let rustc = env::var_os("RUSTC").unwrap_or_else(|| tool("rustc", |name| env::var_os(name)));
    let wanted = release(&rustc);
    if wanted.is_some() && release(&named) != wanted && release(&usual) == wanted {
        usual
    } else {
        named
    }
}

fn on_path(program: &OsStr) -> Option<PathBuf> {
    let file = Path::new(program).with_extension(env::consts::EXE_EXTENSION);
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH")?).collect();
    folders
        .into_iter()
        .map(|folder| folder.join(&file))
        .find(|path| path.is_file())
}

/// Such as `1.95`.
fn release(program: &OsStr) -> Option<String> {
    let why = "learn which cargo is the toolchain's";
    let printed = output_of(Command::new(program).arg("-V"), "cargo -V", why).ok()?;
    let (release, _patch) = printed.split([' ', '-']).nth(1)?.rsplit_once('.')?;
    Some(release.to_owned())
}

/// A program of the toolchain, in the environment that `var` looks up. Like cargo, this goes past
/// rustup's proxy, which costs time and changes the environment.
pub fn tool(name: &str, var: impl Fn(&str) -> Option<OsString>) -> OsString {
    behind_proxy(name, var).map_or(name.into(), PathBuf::into_os_string)
}

fn behind_proxy(name: &str, var: impl Fn(&str) -> Option<OsString>) -> Option<PathBuf> {
    let toolchain = PathBuf::from(var("RUSTUP_HOME")?)
        .join("toolchains")
        .join(var("RUSTUP_TOOLCHAIN")?);
    let search_path = var("PATH")?;
    let is_proxy = size_on_path(name, &search_path)? == size_on_path("rustup", &search_path)?;
    let program = toolchain.join("bin").join(executable_name(name));
    (is_proxy && program.exists()).then_some(program)
}

fn size_on_path(name: &str, search_path: &OsStr) -> Option<u64> {
    env::split_paths(search_path)
        .find_map(|folder| folder.join(executable_name(name)).metadata().ok())
        .map(|metadata| metadata.len())
}

fn executable_name(name: &str) -> String {
    format!("{name}{}", env::consts::EXE_SUFFIX)
}

/// Cargo with its unstable questions unlocked, and with the user's configuration. Nothing may be
/// built in this way, since the variable would spoil the build cache.
pub fn cargo_query(subcommand: &[&str], args: &CargoArgs) -> Command {
    let mut command = cargo();
    command
        .env("RUSTC_BOOTSTRAP", "1")
        .args(subcommand)
        .arg("-Zunstable-options");
    command.args(["--color=never"]).args(args.words());
    // rustc is to answer as it would in the build, where it has no such variable.
    let own = env::var("RUSTC_BOOTSTRAP").unwrap_or(INERT_BOOTSTRAP.into());
    if subcommand[0] != "config" {
        command.arg(format!(
            "--config=env.RUSTC_BOOTSTRAP.value={}",
            crate::manifest::quote::quote(&own)
        ));
        command.arg("--config=env.RUSTC_BOOTSTRAP.force=true");
    }
    command
}

/// Any value opens libtest's JSON. Only `1` or a crate's name would unlock rustc's features too.
pub const INERT_BOOTSTRAP: &str = "cargo_xfail";

/// What a command prints. `shown` names it in an error, and `why` is for the debug log.
pub fn output_of(command: &mut Command, shown: &str, why: &str) -> Result<String> {
    crate::process::log_start(command, why);
    let output = command
        .stdin(Stdio::null())
        .output()
        .with_context(|| format!("cannot run `{shown}`; is Rust installed?"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "`{shown}` failed: {}",
        complaint.trim().trim_start_matches("error: ")
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
