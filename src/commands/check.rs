//! `cargo xfail check`.

use std::path::Path;

use anyhow::Result;

use super::report_options;
use crate::cli::Check;
use crate::compare::{self, Allowance, Growth};
use crate::exit::Exit;
use crate::judge::{JudgedRun, Problem, ProblemCode, bug_checks};
use crate::manifest::{Manifest, conflict, name_list};
use crate::outcome::Results;
use crate::project::past::{self, Past};
use crate::project::{Project, lists};
use crate::publish::github;
use crate::report::{self, human};
use crate::run::cargo::{CargoArgs, TestTool, Workspace};
use crate::session::judging::judge;
use crate::terminal::Terminal;
use crate::{files, manifest, mend};

pub fn check(options: &Check, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if options.print_schema {
        terminal.write_json(|out| out.write_all(manifest::SCHEMA.as_bytes()))?;
        return Ok(Exit::AsExpected);
    }
    let workspace = Workspace::load(args);
    let project = Project::find(&options.common, args, workspace.as_ref().ok())?;
    let manifest = project.manifest()?;
    let past = match &options.no_growth {
        Some(revision) => Some(past::read(&project, revision)?),
        None => None,
    };
    let results = empty_results(workspace, &manifest);
    let judge = judge(&manifest);
    let mut judged = JudgedRun::new(&judge, &results);
    add_problems(&mut judged, &project, past.as_ref(), options)?;

    let suggestions = options
        .common
        .suggestions_for_run(args, TestTool::CargoTest);
    let look = report_options(None, &options.common, suggestions, &project, terminal);
    let base = past.as_ref().map(|past| &*past.base.name);
    github::print_with_annotations(terminal, &human::check(&judged, base, &look), |checkout| {
        report::github::annotations(&judged, &look, checkout)
    });
    let exit = judged.exit();
    if terminal.on_github
        && let Some(mut past) = past
    {
        past.forget_unread();
        github::summarize_changes(&past.changes(&manifest), &past.base.name, terminal)?;
    }
    Ok(exit)
}

/// Those of a run without tests, against which the judge still finds wrong scopes and deadlines.
fn empty_results(workspace: Result<Workspace>, manifest: &Manifest) -> Results {
    let mut results = Results::default();
    match workspace {
        Ok(workspace) => results.known = workspace.known_suites(),
        Err(error)
            if manifest
                .entries
                .iter()
                .any(|entry| entry.about.fix_by.is_some()) =>
        {
            results.warnings.push(format!(
                "`fix-by` was not checked, as no package's version is known: {error:#}"
            ));
        }
        Err(_) => {}
    }
    results
}

/// Those that only `check` looks for.
fn add_problems<'a>(
    judged: &mut JudgedRun<'a>,
    project: &Project,
    past: Option<&'a Past>,
    options: &Check,
) -> Result<()> {
    let manifest = judged.manifest();
    for path in files::side_folder::unused(manifest, &project.root) {
        add_unused_side_file(judged, project, &path);
    }
    add_conflicts_in_side_files(judged, project);
    if let Some(list) = &options.closed {
        let closed = lists::read(list, |text| name_list::issues(text, manifest))?;
        judged
            .problems
            .extend(bug_checks::closed(manifest, &closed));
    }
    if let Some(past) = past {
        add_unread_manifests(judged, project, past);
        add_growth(judged, past, &options.allow);
    }
    Ok(())
}

fn add_unused_side_file(judged: &mut JudgedRun, project: &Project, path: &Path) {
    let manifest = judged.manifest();
    let message = format!("no entry uses {}", project.display(path));
    let problem =
        Problem::new(ProblemCode::Stale, message).help("delete the file, or name it in a `from`");
    // A project that uses no side files may have a folder of that name for something else.
    let mut sources = manifest.sources.iter();
    let is_ours = sources.any(|source| mend::is_own_side_file(source.folder(), path));
    if is_ours || !manifest.side_files.is_empty() {
        judged.add_problem(problem);
    } else {
        judged.warnings.push(problem);
    }
}

fn add_conflicts_in_side_files(judged: &mut JudgedRun, project: &Project) {
    const HELP: &str = "`cargo xfail bless` pins the test anew; add `--repin` if the markers are \
        the test's own";
    for (path, text) in &judged.manifest().side_files {
        if let Some(sides) = conflict::sides(text) {
            let file = project.display(path);
            let message = format!("{file}:{} starts a merge conflict", sides.first_line);
            judged
                .problems
                .push(Problem::new(ProblemCode::Conflict, message).help(HELP));
        }
    }
}

fn add_unread_manifests(judged: &mut JudgedRun, project: &Project, past: &Past) {
    const HELP: &str = "bring its package back into the workspace, move the file to where its \
        package went, or delete it";
    for path in &past.unread {
        let message = format!(
            "nothing reads {} any more, though it was read at {}",
            project.display(path),
            past.base.name
        );
        judged
            .problems
            .push(Problem::new(ProblemCode::Growth, message).help(HELP));
    }
}

fn add_growth<'a>(judged: &mut JudgedRun<'a>, past: &'a Past, allowances: &[Allowance]) {
    let base = &past.base.name;
    let grown = compare::growth(&past.manifest, past.present(judged.manifest()), allowances);
    for growth in grown.refused {
        judged.problems.push(problem(growth, base));
    }
    for (growth, allowance) in grown.allowed {
        let message = format!("{}; allowed as `{allowance}`", growth.message);
        judged.warnings.push(Problem {
            code: ProblemCode::Allowed,
            ..problem(Growth { message, ..growth }, base)
        });
    }
}

fn problem<'m>(
    Growth {
        message,
        place,
        before,
    }: Growth<'m>,
    base: &str,
) -> Problem<'m> {
    let help = match before {
        Some(before) => format!("compare {before} at {base}"),
        None => format!("{base} has no such line"),
    };
    // What was only taken away has no line now, so its old one has to do.
    Problem {
        place: place.or(before),
        ..Problem::new(ProblemCode::Growth, message).help(help)
    }
}
