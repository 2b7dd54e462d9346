//! `cargo xfail check`.

use anyhow::Result;

use super::common::{Project, Terminal, files, publish};
use super::{judge, report_options};
use crate::cli::Common;
use crate::exit::Exit;
use crate::judge::{JudgedRun, Problem, ProblemCode};
use crate::mend;
use crate::outcome::Results;
use crate::report::{github, human};
use crate::run::cargo::{CargoArgs, Workspace};

pub fn check(common: &Common, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let workspace = Workspace::load(args);
    let project = Project::find(common, args, workspace.as_ref().ok())?;
    let manifest = project.manifest()?;
    let mut results = Results::default();
    match workspace {
        Ok(workspace) => results.known = workspace.known_suites(),
        Err(error) if manifest.entries.iter().any(|entry| entry.fix_by.is_some()) => {
            results.warnings.push(format!(
                "`fix-by` was not checked, as no package's version is known: {error:#}"
            ));
        }
        Err(_) => {}
    }
    let judge = judge(&manifest, None);
    let mut judged = JudgedRun::new(&judge, &results);
    for path in files::unused_side_files(&manifest) {
        let problem =
            Problem::new(ProblemCode::Stale, format!("no entry uses {}", project.display(&path)))
                .help("delete the file, or name it in a `from`");
        // A project that uses no side files may have a folder of that name for something else.
        let is_ours =
            manifest.sources.iter().any(|source| mend::is_own_side_file(source.folder(), &path));
        if is_ours || !manifest.side_files.is_empty() {
            judged.add_problem(problem);
        } else {
            judged.warnings.push(problem);
        }
    }
    let display =
        report_options(None, common, common.suggestions_for_run(args, false), &project, terminal);
    let annotations = || github::annotations(&judged, &display, &publish::github_workspace());
    publish::show(terminal, &human::check(&judged, &display), annotations);
    Ok(judged.exit())
}
