//! `cargo xfail list`.

use anyhow::Result;

use super::common::git::Repository;
use super::common::session::check_bugs;
use super::common::{Project, Terminal, past, publish};
use super::today;
use crate::cli::{List, ListFormat};
use crate::compare::Changes;
use crate::exit::Exit;
use crate::manifest::Manifest;
use crate::report::history::{self, History, Point, Revision};
use crate::report::style::{EXPECTED, GOOD, paint};
use crate::report::workflow_commands::Syntax;
use crate::report::{changes, html, list};
use crate::run::cargo::{CargoArgs, Workspace};
use crate::text;

pub fn list(options: &List, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let project = Project::find(&options.common, args, Workspace::load(args).ok().as_ref())?;
    let mut manifest = project.manifest()?;
    if let Some(revision) = &options.changes {
        show_changes(&project, &manifest, revision, options, terminal)?;
        return Ok(Exit::AsExpected);
    }
    check_bugs(options.bugs.subset().as_ref(), &[&manifest])?;
    keep_chosen(&mut manifest, options);
    let verbosity = options.common.verbosity();
    match options.format {
        _ if options.history => show_history(&project, &manifest, options, terminal)?,
        ListFormat::Human => terminal.out(&list::human(&manifest, terminal.width(), verbosity)),
        ListFormat::Html => terminal.write_page(&html::list(&manifest)?)?,
        ListFormat::Markdown => terminal.out(&list::markdown(&manifest, verbosity)),
        ListFormat::Json => terminal.write_data(Syntax::Json, |out| list::json(&manifest, out))?,
    }
    Ok(Exit::AsExpected)
}

fn keep_chosen(manifest: &mut Manifest, options: &List) {
    if let Some(bugs) = options.bugs.subset() {
        let mut entries = std::mem::take(&mut manifest.entries);
        entries.retain(|entry| manifest.selects(&bugs, entry));
        manifest.entries = entries;
    }
}

fn show_changes(
    project: &Project,
    manifest: &Manifest,
    revision: &str,
    options: &List,
    terminal: &Terminal,
) -> Result<()> {
    let mut past = past::read(project, revision)?;
    past.forget_unread();
    for path in &past.unread {
        let name = text::escape_line(&project.display(path)).into_owned();
        terminal.err(&format!(
            "{}: nothing reads {name} any more, so its bugs are left out\n",
            paint(EXPECTED, "warning")
        ));
    }
    let (base, old) = (&past.base, &past.manifest);
    let mut changes = Changes::between(old, past.whole_present.as_ref().unwrap_or(manifest));
    if let Some(bugs) = options.bugs.subset() {
        check_bugs(Some(&bugs), &[manifest, old])?;
        changes.retain(&bugs);
    }
    match options.format {
        ListFormat::Human => terminal.out(&changes::human(&changes, &base.name, terminal.width())),
        ListFormat::Html => terminal.write_page(&html::changes(&changes, &base.name)?)?,
        ListFormat::Markdown => terminal.out(&changes::markdown(&changes, &base.name, usize::MAX)),
        ListFormat::Json => terminal.write_data(Syntax::Json, |out| {
            changes::json(&changes, &base.commit, out)
        })?,
    }
    publish::summarize_changes(&changes, &base.name, terminal)
}

fn show_history(
    project: &Project,
    now: &Manifest,
    options: &List,
    terminal: &Terminal,
) -> Result<()> {
    let repository = Repository::open(project.folder())?;
    let revisions = repository.milestones()?;
    let total = revisions.len();
    let shows_progress = !options.common.quiet;
    let has_bar = shows_progress && terminal.progress_width().is_some();
    if has_bar {
        terminal.progress("Reading", 0, total);
    } else if shows_progress {
        let revisions = text::pluralize(total, "revision", "revisions");
        terminal.err(&format!(
            "{} the manifest at {revisions}\n",
            paint(GOOD, "     Reading")
        ));
    }
    let mut history = History::default();
    for revision in revisions {
        match project.manifest_in(&repository.at(&revision.commit), &project.root) {
            Ok(mut manifest) => {
                keep_chosen(&mut manifest, options);
                history.points.push(Point::new(revision, &manifest));
            }
            Err(error) => history.skipped.push((revision.name, format!("{error:#}"))),
        }
        if has_bar {
            terminal.progress("Reading", 1, 0);
        }
    }
    terminal.end_progress();
    let present = Revision {
        name: "now".into(),
        commit: String::new(),
        date: today(),
    };
    history.points.push(Point::new(present, now));

    let skipped = history
        .skipped
        .iter()
        .map(|(name, cause)| format!("skipped {name}: {cause}"));
    for note in repository.missing_history().into_iter().chain(skipped) {
        terminal.err(&format!(
            "{}: {}\n",
            paint(EXPECTED, "note"),
            text::escape_line(&note)
        ));
    }
    match options.format {
        ListFormat::Human => terminal.out(&history::human(&history, terminal.width())),
        ListFormat::Html => terminal.write_page(&html::history(&history)?)?,
        ListFormat::Markdown => terminal.out(&history::markdown(&history)),
        ListFormat::Json => {
            terminal.write_data(Syntax::Json, |out| history::json(&history, out))?
        }
    }
    Ok(())
}
