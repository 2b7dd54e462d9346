//! Reading the two streams of a cargo that builds, line by line.

use std::process::Command;

use anyhow::{Context, Result};

use crate::input::lines::Lines;
use crate::outcome::End;
use crate::process::{Pipe, Process};
use crate::run::RunObserver;
use crate::text;

pub fn spawn_cargo(command: Command, why: &str) -> Result<Process> {
    Process::spawn(command, why).context("cannot run cargo; is Rust installed?")
}

/// Passes on cargo's standard error, but for the lines that `hide` picks, and gives its exit code.
pub fn watch_cargo(
    process: Process,
    observer: &dyn RunObserver,
    mut hide: impl FnMut(&str) -> bool,
    mut stdout_line: impl FnMut(&[u8]),
) -> Result<Option<i32>> {
    let mut stdout = Lines::default();
    let mut stdout_result = Ok(());
    let mut stderr_line = Vec::new();
    let end = process.finish(None, |pipe, chunk| match pipe {
        Pipe::Stdout if stdout_result.is_ok() => {
            stdout_result = stdout.push(chunk, &mut stdout_line);
        }
        Pipe::Stdout => {}
        Pipe::Stderr => pass_on_lines(chunk, &mut stderr_line, observer, &mut hide),
    })?;
    observer.cargo_output(&stderr_line);
    stdout_result.context("cannot read cargo's output")?;
    if let Some(line) = stdout.finish() {
        stdout_line(&line);
    }
    Ok(match end {
        End::Exited(code) => Some(code),
        _ => None,
    })
}

/// `line` keeps what is left of an unfinished line for the next chunk.
fn pass_on_lines(
    chunk: &[u8],
    line: &mut Vec<u8>,
    observer: &dyn RunObserver,
    mut hide: impl FnMut(&str) -> bool,
) {
    for piece in chunk.split_inclusive(is_line_end) {
        line.extend_from_slice(piece);
        if piece.last().is_some_and(is_line_end) {
            if !hide(text::strip_ansi(&String::from_utf8_lossy(line)).trim_start()) {
                observer.cargo_output(line);
            }
            line.clear();
        }
    }
}

/// The progress bar's lines end in a carriage return.
fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}
