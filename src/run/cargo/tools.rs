//! Starting cargo and rustc, to ask them something.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::CargoArgs;

/// The cargo that started us.
pub fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Spares a cargo that opens no connection the parsing of the system's certificates, which is half
/// of the time that it takes. Left with none, it would trust no server. rustup's proxy may need
/// them, to fetch a toolchain, and so may any cargo but the one that started us.
pub fn without_certificates(cargo: &mut Command) -> &mut Command {
    if cfg!(target_os = "linux") && env::var_os("CARGO").is_some() {
        cargo.env("SSL_CERT_FILE", "/dev/null");
    }
    cargo
}

/// Like cargo, goes past rustup's proxy: it costs time, and changes the environment.
pub fn tool(name: &str, var: impl Fn(&str) -> Option<OsString>) -> OsString {
    let file = |name| format!("{name}{}", env::consts::EXE_SUFFIX);
    let size_on_path = |name| {
        env::split_paths(&var("PATH")?)
            .find_map(|folder| Some(folder.join(file(name)).metadata().ok()?.len()))
    };
    let direct = || {
        let toolchain =
            PathBuf::from(var("RUSTUP_HOME")?).join("toolchains").join(var("RUSTUP_TOOLCHAIN")?);
        let is_proxy = size_on_path(name)? == size_on_path("rustup")?;
        Some(toolchain.join("bin").join(file(name))).filter(|path| is_proxy && path.exists())
    };
    direct().map_or(name.into(), PathBuf::into_os_string)
}

/// Cargo with its unstable questions unlocked, and with the user's configuration. Nothing may be
/// built in this way, since the variable would spoil the build cache.
pub fn cargo_query(subcommand: &[&str], args: &CargoArgs) -> Command {
    let mut command = cargo();
    command.env("RUSTC_BOOTSTRAP", "1").args(subcommand).arg("-Zunstable-options");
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
