//! The arguments that cargo gives rustdoc for doctests.

use std::ffi::OsString;
use std::fs;
use std::io::Write;

use anyhow::{Context, Result, ensure};
use tempfile::{NamedTempFile, TempPath};

use super::stand_in::{RUNNER, RealPrograms};
use crate::process::platform::ARGUMENT_BUDGET;

/// Replaces each `@FILE` with its lines. Cargo uses one for a long command, and soon removes it.
pub fn expand_files(args: &[OsString]) -> Result<Vec<OsString>> {
    let mut expanded = Vec::new();
    for arg in args {
        match arg
            .to_str()
            .and_then(|arg| arg.strip_prefix('@'))
            .filter(|path| !path.starts_with("shell:"))
        {
            Some(path) => {
                let text = fs::read_to_string(path)
                    .with_context(|| format!("cannot read rustdoc's arguments from {path}"))?;
                expanded.extend(text.lines().map(OsString::from));
            }
            None => expanded.push(arg.clone()),
        }
    }
    Ok(expanded)
}

/// Moves the arguments into a file if they leave no room on a command line. The file must outlive
/// the command.
pub fn shorten(args: &mut Vec<OsString>) -> Result<Option<TempPath>> {
    if args.iter().map(|arg| arg.len() + 1).sum::<usize>() <= ARGUMENT_BUDGET / 4 {
        return Ok(None);
    }
    let is_line = |arg: &mut OsString| {
        arg.to_str()
            .is_some_and(|arg| !arg.contains('\n') && !arg.starts_with('@'))
    };
    if !args.iter_mut().all(is_line) {
        return Ok(None);
    }
    let mut file = NamedTempFile::with_prefix("cargo-xfail")
        .context("cannot create a file for rustdoc's arguments")?;
    file.write_all(args.join("\n".as_ref()).as_encoded_bytes())?;
    let mut reference = OsString::from("@");
    reference.push(file.path());
    *args = vec![reference];
    Ok(Some(file.into_temp_path()))
}

/// Removes a flag, as `--flag VALUE` or `--flag=VALUE`, and gives its values.
pub fn take(args: &mut Vec<OsString>, flag: &str) -> Vec<OsString> {
    let (mut values, mut given) = (Vec::new(), std::mem::take(args).into_iter());
    while let Some(arg) = given.next() {
        match arg.to_str().and_then(|arg| arg.strip_prefix(flag)) {
            Some("") => values.extend(given.next()),
            Some(rest) if rest.starts_with('=') => values.push(rest[1..].into()),
            _ => args.push(arg),
        }
    }
    values
}

/// The values of a flag.
pub fn values(args: &[OsString], flag: &str) -> Vec<String> {
    take(&mut args.to_vec(), flag)
        .iter()
        .map(|value| value.to_string_lossy().into_owned())
        .collect()
}

/// Puts the user's runner, or none, where cargo put the stand-in. As a runtool the stand-in would
/// report success for doctests that never ran, and make merged ones share a process.
pub fn restore_runtool(args: &mut Vec<OsString>, real: &RealPrograms) -> Result<()> {
    let is_ours = |words: &[OsString]| {
        (words[0] == "--test-runtool" || words[0] == "--runtool") && words[3] == RUNNER
    };
    if let Some(at) = args.windows(6).position(is_ours) {
        let (tool, tool_arg) = (args[at].clone(), args[at + 2].clone());
        let runner = real
            .runner(&args[at + 5].to_string_lossy())
            .iter()
            .enumerate();
        let words = runner.flat_map(|(position, word)| {
            [
                if position == 0 {
                    tool.clone()
                } else {
                    tool_arg.clone()
                },
                word.clone(),
            ]
        });
        args.splice(at..at + 6, words);
    }
    let is_left = args
        .iter()
        .any(|arg| arg.to_string_lossy().rsplit('=').next() == Some(RUNNER));
    ensure!(
        !is_left,
        "cargo hands the runner to rustdoc in a way that cargo xfail does not know; upgrade cargo-xfail, or leave the doctests out with `--tests`"
    );
    Ok(())
}
