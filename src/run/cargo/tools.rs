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

/// `CARGO` names the one that started us, but an old cargo passes on the value that it inherited. So
/// where the path has another, that is taken if it, unlike `CARGO`, is of rustc's release.
fn choose_cargo() -> OsString {
    let Some(named) = env::var_os("CARGO") else {
        return "cargo".into();
    };
    let own = tool("cargo", |name| env::var_os(name));
    if on_path(&own).is_none_or(|own| same_file::is_same_file(own, &named).unwrap_or(false)) {
        return named;
    }
    let rustc = env::var_os("RUSTC").unwrap_or_else(|| tool("rustc", |name| env::var_os(name)));
    let wanted = release(&rustc);
    if wanted.is_some() && release(&named) != wanted && release(&own) == wanted {
        own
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

/// Like cargo, goes past rustup's proxy: it costs time, and changes the environment.
pub fn tool(name: &str, var: impl Fn(&str) -> Option<OsString>) -> OsString {
    let file = |name| format!("{name}{}", env::consts::EXE_SUFFIX);
    let size_on_path = |name| {
        env::split_paths(&var("PATH")?)
            .find_map(|folder| Some(folder.join(file(name)).metadata().ok()?.len()))
    };
    let direct = || {
        let toolchain = PathBuf::from(var("RUSTUP_HOME")?)
            .join("toolchains")
            .join(var("RUSTUP_TOOLCHAIN")?);
        let is_proxy = size_on_path(name)? == size_on_path("rustup")?;
        Some(toolchain.join("bin").join(file(name))).filter(|path| is_proxy && path.exists())
    };
    direct().map_or(name.into(), PathBuf::into_os_string)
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
