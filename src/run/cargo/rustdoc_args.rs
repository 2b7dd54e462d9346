//! The arguments that cargo gives rustdoc for doctests.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Write;

use anyhow::{Context, Result, ensure};
use tempfile::{NamedTempFile, TempPath};

use super::handover::{RUNNER, RealPrograms};
use crate::process::platform::ARGUMENT_BUDGET;

/// Replaces each `@FILE` with its lines. Cargo uses one for a long command, and soon removes it.
pub fn expand_files(args: &[OsString]) -> Result<Vec<OsString>> {
    let mut expanded = Vec::new();
    for arg in args {
        match file_named_by(arg) {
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

fn file_named_by(arg: &OsStr) -> Option<&str> {
    let path = arg.to_str()?.strip_prefix('@')?;
    (!path.starts_with("shell:")).then_some(path)
}

/// Moves the arguments into a file if they leave no room on a command line. The file must outlive
/// the command.
pub fn shorten(args: &mut Vec<OsString>) -> Result<Option<TempPath>> {
    if args.iter().map(|arg| arg.len() + 1).sum::<usize>() <= ARGUMENT_BUDGET / 4 {
        return Ok(None);
    }
    if !args.iter().all(|arg| can_be_line_of_file(arg)) {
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

fn can_be_line_of_file(arg: &OsStr) -> bool {
    arg.to_str()
        .is_some_and(|arg| !arg.contains('\n') && !arg.starts_with('@'))
}

/// Removes a flag, as `--flag VALUE` or `--flag=VALUE`, and gives its values.
pub fn take(args: &mut Vec<OsString>, flag: &str) -> Vec<OsString> {
    let mut values = Vec::new();
    let mut given = std::mem::take(args).into_iter();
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
    if let Some(at) = args.windows(RUNTOOL_WORDS).position(is_stand_in_runtool) {
        let ours = at..at + RUNTOOL_WORDS;
        let theirs = real_runtool(&args[ours.clone()], real);
        args.splice(ours, theirs);
    }
    let is_left = args
        .iter()
        .any(|arg| arg.to_string_lossy().rsplit('=').next() == Some(RUNNER));
    ensure!(
        !is_left,
        "cargo hands the runner to rustdoc in a way that cargo xfail does not know; \
         upgrade cargo-xfail, or leave the doctests out with `--tests`"
    );
    Ok(())
}

/// The stand-in's path, [`RUNNER`] and a triple, each after a flag.
const RUNTOOL_WORDS: usize = 6;

fn is_stand_in_runtool(words: &[OsString]) -> bool {
    let [tool_flag, _, _, first_argument, _, _] = words else {
        return false;
    };
    (tool_flag == "--test-runtool" || tool_flag == "--runtool") && first_argument == RUNNER
}

/// The user's runner, with the same flags as cargo used for the stand-in.
fn real_runtool(stand_in: &[OsString], real: &RealPrograms) -> Vec<OsString> {
    let [tool_flag, _, argument_flag, _, _, triple] = stand_in else {
        return Vec::new();
    };
    let mut words = Vec::new();
    for word in real.runner(&triple.to_string_lossy()) {
        let flag = if words.is_empty() {
            tool_flag
        } else {
            argument_flag
        };
        words.extend([flag.clone(), word.clone()]);
    }
    words
}
