//! Making the manifest agree with the results, and saying what was done.

use anyhow::Result;

use super::edit::Edit;
use super::load::Input;
use crate::cli::Update;
use crate::commands::report_options;
use crate::exit::Exit;
use crate::files;
use crate::judge::{Judge, JudgedRun, ProblemCode};
use crate::mend::{self, Choices, Mended, NoteKind};
use crate::outcome::Verdict;
use crate::project::ManifestToEdit;
use crate::report::blessed::EditCommand;
use crate::report::style::{BAD, paint};
use crate::report::{blessed, human};
use crate::session::judging::judge;
use crate::terminal::{Terminal, debug_log};

/// One `bless` or `prune`, with its results at hand.
pub struct Updater<'a> {
    pub options: &'a Update,
    pub input: &'a Input,
    pub terminal: &'a Terminal,
}

impl<'a> Updater<'a> {
    /// `bless` is `None` for `prune`.
    pub fn update(&self, bless: Option<&mend::Bless>, choices: &Choices) -> Result<Exit> {
        let project = &self.input.project;
        // A folder that cannot be locked is an error only if there turns out to be an edit to save.
        let lock = (!self.options.dry_run).then(|| project.lock(self.terminal));
        // The manifest is read again, so that an edit made while the tests ran survives.
        let before = project.manifest_to_edit()?;
        let judge = judge(&before.manifest);
        let judged = self.judge_results(&judge);
        debug_log::verdicts(&judged);
        if !is_whole(&judged) {
            self.refuse(&judged);
            return Ok(judged.exit());
        }
        let after = self.mend(&judged, &before, bless, choices)?;
        let edit = Edit {
            project,
            before: &before,
            after: &after,
        };
        edit.check_side_files()?;
        edit.show(self.terminal);
        if let Some(lock) = lock
            && edit.has_changes()
        {
            files::save(&lock?, &before.on_disk, &after)?;
        }
        self.explain(&judged, &edit, bless, choices);
        // Only `bless` promises a green run, since `prune` accepts no new failure.
        let is_red = bless.is_some() && stays_red(&judged, &after);
        Ok(if is_red {
            Exit::Unexpected
        } else {
            Exit::AsExpected
        })
    }

    pub fn judge_results<'j>(&self, judge: &'j Judge) -> JudgedRun<'j>
    where
        'a: 'j,
    {
        if self.options.from.is_empty() {
            JudgedRun::new(judge, &self.input.results)
        } else {
            JudgedRun::merged(judge, &self.input.results)
        }
    }

    fn mend(
        &self,
        judged: &JudgedRun,
        before: &ManifestToEdit,
        bless: Option<&mend::Bless>,
        choices: &Choices,
    ) -> Result<Mended> {
        let request = mend::Request {
            bless,
            choices,
            when: &self.input.when,
            on_disk: &files::side_folder::survey(&before.manifest, &self.input.project.root),
            rivals: &before.rivals,
        };
        mend::mend(judged, &request)
    }

    fn explain(
        &self,
        judged: &JudgedRun,
        edit: &Edit,
        bless: Option<&mend::Bless>,
        choices: &Choices,
    ) {
        let terminal = self.terminal;
        let verbosity = self.options.common.verbosity();
        let changed = edit.describe();
        terminal.err(&blessed::notes(&edit.after.notes, verbosity));
        if !self.options.common.quiet {
            terminal.err(&self.status(changed.as_deref()));
        }
        let command = match bless {
            Some(_) => EditCommand::Bless,
            None => EditCommand::Prune,
        };
        terminal.err(&blessed::remarks(
            judged, edit.after, command, choices, verbosity,
        ));
        if changed.is_none() {
            terminal.err(&blessed::unused_flags(choices, &edit.before.manifest));
        }
        terminal.err(&blessed::lasting_problems(judged));
    }

    fn status(&self, changed_files: Option<&str>) -> String {
        match changed_files {
            None => blessed::UP_TO_DATE.to_owned(),
            Some(files) if self.options.dry_run => blessed::would_update(files),
            Some(files) => blessed::updated(files),
        }
    }

    fn refuse(&self, judged: &JudgedRun) {
        let Updater {
            options,
            input,
            terminal,
        } = self;
        let suggestions = input.suggestions.clone();
        let look = report_options(None, &options.common, suggestions, &input.project, terminal);
        terminal.err(&human::short_summary(judged, &look));
        let error = paint(BAD, "error");
        terminal.err(&format!(
            "{error}: the results are not whole, so the manifest was left as it is\n"
        ));
    }
}

/// Whether every selected test has a result.
pub fn is_whole(judged: &JudgedRun) -> bool {
    let gaps = [
        ProblemCode::Incomplete,
        ProblemCode::Interrupted,
        ProblemCode::Shard,
    ];
    judged.counts.get(Verdict::Lost) == 0
        && !judged
            .problems
            .iter()
            .any(|problem| gaps.contains(&problem.code))
}

/// Whether the same run would be red after the edit, deadlines aside.
fn stays_red(judged: &JudgedRun, after: &Mended) -> bool {
    judged.lasting_problems().next().is_some()
        || after
            .notes
            .iter()
            .any(|note| matches!(note.kind, NoteKind::Kept(_)))
}
