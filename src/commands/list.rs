//! `cargo xfail list`.

use anyhow::Result;

use crate::cli::{List, ListFormat};
use crate::exit::Exit;
use crate::git::Repository;
use crate::manifest::Manifest;
use crate::project::{Project, past};
use crate::publish::github;
use crate::report::history::{self, History, Point, Revision, Skipped};
use crate::report::style::{GOOD, note, paint, warning};
use crate::report::{changes, html, list};
use crate::run::Progress;
use crate::run::cargo::{CargoArgs, Workspace};
use crate::session::arguments::check_bugs;
use crate::session::judging::today;
use crate::terminal::Terminal;
use crate::text;

pub fn list(options: &List, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let project = Project::find(&options.common, args, Workspace::load(args).ok().as_ref())?;
    let mut manifest = project.manifest()?;
    let lister = Lister {
        project: &project,
        options,
        terminal,
    };
    if let Some(revision) = &options.changes {
        lister.show_changes(&manifest, revision)?;
        return Ok(Exit::AsExpected);
    }
    check_bugs(options.bugs.subset().as_ref(), &[&manifest])?;
    keep_chosen(&mut manifest, options);
    if options.history {
        lister.show_history(&manifest)?;
    } else {
        lister.show_bugs(&manifest)?;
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

struct Lister<'a> {
    project: &'a Project,
    options: &'a List,
    terminal: &'a Terminal,
}

impl Lister<'_> {
    fn show_bugs(&self, manifest: &Manifest) -> Result<()> {
        let terminal = self.terminal;
        let verbosity = self.options.common.verbosity();
        match self.options.format {
            ListFormat::Human => terminal.out(&list::human(manifest, terminal.width(), verbosity)),
            ListFormat::Markdown => terminal.out(&list::markdown(manifest, verbosity)),
            ListFormat::Json => terminal.write_json(|out| list::json(manifest, out))?,
            ListFormat::Html => terminal.write_page(&html::list(manifest)?)?,
        }
        Ok(())
    }

    fn show_changes(&self, manifest: &Manifest, revision: &str) -> Result<()> {
        let mut past = past::read(self.project, revision)?;
        past.forget_unread();
        for path in &past.unread {
            let name = self.project.display(path);
            let remark = format!("nothing reads {name} any more, so its bugs are left out");
            self.terminal.err(&warning(&remark));
        }
        let mut changes = past.changes(manifest);
        if let Some(bugs) = self.options.bugs.subset() {
            check_bugs(Some(&bugs), &[manifest, &past.manifest])?;
            changes.retain(&bugs);
        }
        let (terminal, base) = (self.terminal, &past.base.name);
        match self.options.format {
            ListFormat::Human => terminal.out(&changes::human(&changes, base, terminal.width())),
            ListFormat::Markdown => terminal.out(&changes::markdown(&changes, base, usize::MAX)),
            ListFormat::Json => {
                terminal.write_json(|out| changes::json(&changes, &past.base.commit, out))?;
            }
            ListFormat::Html => terminal.write_page(&html::changes(&changes, base)?)?,
        }
        github::summarize_changes(&changes, base, terminal)
    }

    fn show_history(&self, now: &Manifest) -> Result<()> {
        let repository = Repository::open(self.project.folder())?;
        let mut history = self.read_history(&repository)?;
        let present = Revision {
            name: "now".into(),
            commit: String::new(),
            date: today(),
        };
        history.points.push(Point::new(present, now));

        if let Some(missing) = repository.missing_history() {
            self.terminal.err(&note(&missing));
        }
        for Skipped { name, cause } in &history.skipped {
            self.terminal
                .err(&note(&format!("skipped {name}: {cause}")));
        }
        let terminal = self.terminal;
        match self.options.format {
            ListFormat::Human => terminal.out(&history::human(&history, terminal.width())),
            ListFormat::Markdown => terminal.out(&history::markdown(&history)),
            ListFormat::Json => terminal.write_json(|out| history::json(&history, out))?,
            ListFormat::Html => terminal.write_page(&html::history(&history)?)?,
        }
        Ok(())
    }

    fn read_history(&self, repository: &Repository) -> Result<History> {
        let revisions = repository.milestones()?;
        self.announce(revisions.len());
        let mut history = History::default();
        for revision in revisions {
            let commit = repository.at(&revision.commit);
            match self.project.manifest_in(&commit, &self.project.root) {
                Ok(mut manifest) => {
                    keep_chosen(&mut manifest, self.options);
                    history.points.push(Point::new(revision, &manifest));
                }
                Err(error) => history.skipped.push(Skipped {
                    name: revision.name,
                    cause: format!("{error:#}"),
                }),
            }
            if self.has_progress_bar() {
                self.terminal.progress("Reading", Progress::Done(1));
            }
        }
        self.terminal.end_progress();
        Ok(history)
    }

    fn announce(&self, revisions: usize) {
        if self.has_progress_bar() {
            self.terminal
                .progress("Reading", Progress::Planned(revisions));
        } else if !self.options.common.quiet {
            let verb = paint(GOOD, "     Reading");
            let revisions = text::pluralize(revisions, "revision", "revisions");
            self.terminal
                .err(&format!("{verb} the manifest at {revisions}\n"));
        }
    }

    fn has_progress_bar(&self) -> bool {
        !self.options.common.quiet && self.terminal.progress_width().is_some()
    }
}
