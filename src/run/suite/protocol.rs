//! Choosing between JSON and text for a suite, and running a process in the one chosen.

use std::process::Command;
use std::sync::atomic::Ordering;

use anyhow::{Result, ensure};

use super::Driver;
use super::attempt::{Attempt, AttemptRunner, Reader, Visibility};
use super::display_reader::DisplayReader;
use crate::input::display::Writer;
use crate::input::stream::{HarnessKind, Stream};
use crate::manifest::Protocol;

impl Driver<'_, '_> {
    pub(super) fn run_process(
        &mut self,
        command: Command,
        names: Option<&[String]>,
        is_captured: bool,
        visibility: Visibility,
        why: &str,
    ) -> Result<Attempt> {
        let (kind, forbids, listed) =
            (self.harness.kind, self.forbids, self.harness.listed(names)?);
        let reader = match self.harness.is_text {
            true => Reader::Text(DisplayReader::new(Writer {
                kind,
                forbids,
                listed: listed.as_deref(),
                is_captured,
            })),
            false => Reader::Json(Stream::new(kind, forbids.clone())),
        };
        let mut attempt =
            AttemptRunner { kind, options: self.options, progress: self.progress, visibility }
                .run(command, reader, &format!("{why} in {}", self.suite.id))?;
        // rustdoc outlives a doctest that aborts, and reports it.
        for result in &mut attempt.results {
            self.shared.config.recognize_abort(&self.cargo_command.triple, &mut result.outcome)?;
        }
        Ok(attempt)
    }

    /// Whether the harness has refused JSON, so that the suite starts again with text.
    pub(super) fn turns_to_text(&mut self, attempt: &Attempt) -> Result<bool> {
        let Some(complaint) =
            attempt.complaint().filter(|_| !self.harness.is_text && !attempt.is_clean())
        else {
            return Ok(false);
        };
        let is_about_gate =
            ["nightly", "unstable", "json", "'Z'"].iter().any(|word| complaint.contains(word));
        // Merged doctests have a harness of their own, which runs under the runner.
        let is_only_merged =
            self.harness.kind == HarnessKind::Rustdoc && complaint.contains("the nightly compiler");
        if !is_about_gate || (attempt.has_events && !is_only_merged) {
            return Ok(false);
        }
        ensure!(
            self.options.run.protocol == Protocol::Auto,
            "its harness refuses to write JSON ({complaint}), as it does under a runner that passes no variables on; use `--protocol text`"
        );
        self.progress.forget_output();
        if !self.shared.has_noted_refusal.swap(true, Ordering::Relaxed) {
            let note =
                "refuses to write JSON, so its text is read; `--protocol text` starts with that";
            self.progress.observer.status("Note", &format!("{} {note}", self.suite.id));
        }
        self.harness.is_text = true;
        self.harness.one_thread |= self.options.has_shared_timeouts();
        Ok(true)
    }
}
