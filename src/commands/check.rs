//! `cargo xfail check`.

use anyhow::Result;

use super::common::past::{self, Past};
use super::common::{Project, Terminal, lists, publish};
use super::{judge, report_options};
use crate::cli::Check;
use crate::compare::{self, Changes, Growth};
use crate::exit::Exit;
use crate::judge::{JudgedRun, Problem, ProblemCode, bug_checks};
use crate::manifest::{Manifest, conflict, name_list};
use crate::outcome::Results;
use crate::report::workflow_commands::Syntax;
use crate::report::{github, human};
use crate::run::cargo::{CargoArgs, Workspace};
use crate::{files, manifest, mend};

pub fn check(options: &Check, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if options.print_schema {
        terminal.write_data(Syntax::Json, |out| {
            out.write_all(manifest::SCHEMA.as_bytes())
        })?;
        return Ok(Exit::AsExpected);
    }
    let common = &options.common;
    let workspace = Workspace::load(args);
    let project = Project::find(common, args, workspace.as_ref().ok())?;
    let manifest = project.manifest()?;
    let past = options
        .no_growth
        .as_deref()
        .map(|revision| past::read(&project, revision))
        .transpose()?;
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
    let judge = judge(&manifest, None);
    let mut judged = JudgedRun::new(&judge, &results);
    for path in files::side_folder::unused(&manifest, &project.root) {
        let problem = Problem::new(
            ProblemCode::Stale,
            format!("no entry uses {}", project.display(&path)),
        )
        .help("delete the file, or name it in a `from`");
        // A project that uses no side files may have a folder of that name for something else.
        let is_ours = manifest
            .sources
            .iter()
            .any(|source| mend::is_own_side_file(source.folder(), &path));
        if is_ours || !manifest.side_files.is_empty() {
            judged.add_problem(problem);
        } else {
            judged.warnings.push(problem);
        }
    }
    judged
        .problems
        .extend(conflicts_in_side_files(&manifest, &project));
    if let Some(list) = &options.closed {
        let closed = lists::read(list, |text| name_list::issues(text, &manifest))?;
        judged
            .problems
            .extend(bug_checks::closed(&manifest, &closed));
    }
    if let Some(past) = &past {
        add_growth(&mut judged, past, options, &project);
    }
    let base = past.as_ref().map(|past| &*past.base.name);
    let display = report_options(
        None,
        common,
        common.suggestions_for_run(args, false),
        &project,
        terminal,
    );
    let annotations = || github::annotations(&judged, &display, &publish::github_workspace());
    publish::show(
        terminal,
        &human::check(&judged, base, &display),
        annotations,
    );
    let exit = judged.exit();
    if let Some(mut past) = past.filter(|_| terminal.on_github) {
        past.forget_unread();
        let changes = Changes::between(
            &past.manifest,
            past.whole_present.as_ref().unwrap_or(&manifest),
        );
        publish::summarize_changes(&changes, &past.base.name, terminal)?;
    }
    Ok(exit)
}

fn add_growth<'a>(judged: &mut JudgedRun<'a>, past: &'a Past, options: &Check, project: &Project) {
    let base = &past.base.name;
    for path in &past.unread {
        let message = format!(
            "nothing reads {} any more, though it was read at {base}",
            project.display(path)
        );
        let help = "bring its package back into the workspace, move the file to where its package went, or delete it";
        judged
            .problems
            .push(Problem::new(ProblemCode::Growth, message).help(help));
    }
    let present = past.whole_present.as_ref().unwrap_or(judged.manifest());
    let grown = compare::growth(&past.manifest, present, &options.allow);
    judged.problems.extend(
        grown
            .refused
            .into_iter()
            .map(|growth| problem(growth, base)),
    );
    for (growth, allowance) in grown.allowed {
        let message = format!("{}; allowed as `{allowance}`", growth.message);
        judged.warnings.push(Problem {
            code: ProblemCode::Allowed,
            ..problem(Growth { message, ..growth }, base)
        });
    }
}

fn conflicts_in_side_files<'m>(manifest: &Manifest, project: &Project) -> Vec<Problem<'m>> {
    let problems = manifest.side_files.iter().filter_map(|(path, text)| {
        let (file, line) = (project.display(path), conflict::sides(text)?.first_line);
        let problem = Problem::new(ProblemCode::Conflict, format!("{file}:{line} starts a merge conflict"));
        Some(problem.help("`cargo xfail bless` pins the test anew; add `--repin` if the markers are the test's own"))
    });
    problems.collect()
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
