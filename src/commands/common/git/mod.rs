//! The project's past, read through the `git` program. Nothing is checked out or written.
//!
//! A revision that the user gives reaches git only on its standard input, so it can never be taken
//! for an option. From then on we name commits by their ids.

mod objects;
mod snapshot;

use std::collections::{BTreeMap, HashMap};
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use jiff::tz::Offset;

pub use snapshot::Snapshot;

use crate::exit::usage_error;
use crate::report::history::Revision;
use objects::Objects;

const DEEPEN: &str = "run `git fetch --unshallow --tags`, or in CI fetch the whole history: \
    `fetch-depth: 0` for actions/checkout, `GIT_DEPTH: 0` on GitLab";

/// The repository that a folder is in.
pub struct Repository {
    folder: PathBuf,
    /// The folder's path in the repository.
    prefix: PathBuf,
    is_shallow: bool,
    objects: Objects,
}

impl Repository {
    pub fn open(folder: &Path) -> Result<Repository> {
        let asked = output(folder, &["rev-parse", "--is-shallow-repository", "--show-prefix"])?;
        let answer = asked.map_err(|cause| {
            usage_error(format!(
                "earlier manifests are read from git, which finds no usable repository at {}: {cause}; run this in a clone, or commit the project first",
                folder.display()
            ))
        })?;
        let (is_shallow, prefix) = answer.split_once('\n').unwrap_or((&answer, ""));
        let (is_shallow, prefix) = (is_shallow == "true", prefix.into());
        let objects = Objects::start(git(folder))?;
        Ok(Repository { folder: folder.to_owned(), prefix, is_shallow, objects })
    }

    /// The commit to compare with: the revision's own, or where this branch parted from it.
    pub fn base(&self, revision: &str) -> Result<Base> {
        let Some(commit) = self.commit(revision)? else {
            return Err(usage_error(match revision {
                "" => "the revision is empty; give a branch, a tag or a commit".into(),
                _ if self.is_shallow => {
                    format!("this clone is shallow, and lacks the revision `{revision}`; {DEEPEN}")
                }
                _ => format!(
                    "git knows no revision `{revision}`; give a branch, a tag or a commit, and \
                     fetch it first if it is a remote's, such as `origin/main`"
                ),
            }));
        };
        let head = self.commit("HEAD")?.context("the current branch has no commit yet")?;
        match output(&self.folder, &["merge-base", &commit, &head])? {
            Ok(base) if base == commit => Ok(Base { name: revision.to_owned(), commit }),
            Ok(base) => {
                let name = format!("{} (the merge base with {revision})", short(&base));
                Ok(Base { name, commit: base })
            }
            Err(_) if self.is_shallow => Err(usage_error(format!(
                "this clone is shallow, and lacks the commit where HEAD parted from `{revision}`; {DEEPEN}"
            ))),
            Err(cause) if cause.is_empty() => Err(usage_error(format!(
                "HEAD and `{revision}` have no commit in common; give a revision of this project's history"
            ))),
            Err(cause) => bail!("git cannot find where HEAD parted from `{revision}`: {cause}"),
        }
    }

    fn commit(&self, revision: &str) -> Result<Option<String>> {
        if revision.is_empty() || revision.contains(char::is_control) {
            return Ok(None);
        }
        let mut object = self.objects.get(revision)?;
        if let Some(tag) = object.take_if(|it| it.kind == "tag") {
            object = self.objects.get(&format!("{}^{{}}", tag.id))?;
        }
        Ok(object.filter(|it| it.kind == "commit").map(|commit| commit.id))
    }

    /// What the history lacks, if anything.
    pub fn missing_history(&self) -> Option<String> {
        self.is_shallow.then(|| format!("this clone is shallow, so the history is cut; {DEEPEN}"))
    }

    /// Every tag or, where there is none, the last commit of each month. The oldest comes first.
    pub fn milestones(&self) -> Result<Vec<Revision>> {
        let format = "--format=%(objectname) %(refname:strip=2)";
        let listed = self.ask(&["for-each-ref", "--sort=version:refname", format, "refs/tags"])?;
        let mut tags: HashMap<String, Vec<&str>> = HashMap::new();
        for (id, name) in listed.lines().filter_map(|line| line.split_once(' ')) {
            if let Some(commit) = self.commit(id)? {
                tags.entry(commit).or_default().push(name);
            }
        }
        if tags.is_empty() {
            return self.months();
        }
        let commits = self.commits(&["--date-order", "--tags"])?.into_iter();
        let tagged = commits.flat_map(|commit| {
            let names = tags.remove(&commit.commit).into_iter().flatten();
            names.map(move |name| Revision { name: name.to_owned(), ..commit.clone() })
        });
        Ok(tagged.collect())
    }

    fn months(&self) -> Result<Vec<Revision>> {
        let Some(head) = self.commit("HEAD")? else { return Ok(Vec::new()) };
        let commits = self.commits(&["--first-parent", &head])?.into_iter();
        let months: BTreeMap<_, _> =
            commits.map(|commit| (commit.date.strftime("%Y-%m").to_string(), commit)).collect();
        Ok(months.into_iter().map(|(name, commit)| Revision { name, ..commit }).collect())
    }

    /// Without names, the oldest first.
    fn commits(&self, which: &[&str]) -> Result<Vec<Revision>> {
        let listed =
            self.ask(&[&["rev-list", "--reverse", "--timestamp"], which, &["--"]].concat())?;
        let commit = |line: &str| {
            let (seconds, id) = line.split_once(' ')?;
            let time = seconds.parse().ok().and_then(|it| Timestamp::from_second(it).ok());
            let date = Offset::UTC.to_datetime(time.unwrap_or_default()).date();
            Some(Revision { name: String::new(), commit: id.to_owned(), date })
        };
        Ok(listed.lines().filter_map(commit).collect())
    }

    fn ask(&self, args: &[&str]) -> Result<String> {
        output(&self.folder, args)?.or_else(|cause| bail!("`git {}` failed: {cause}", args[0]))
    }

    /// The files of a commit.
    pub fn at<'r>(&'r self, commit: &'r str) -> Snapshot<'r> {
        Snapshot::new(self, commit)
    }
}

/// The commit that today's manifest is compared with.
pub struct Base {
    /// As messages call it.
    pub name: String,
    pub commit: String,
}

fn short(id: &str) -> &str {
    id.get(..10).unwrap_or(id)
}

fn git(folder: &Path) -> Command {
    let mut git = Command::new("git");
    git.current_dir(folder);
    // A hook gets this variable alone, under which git takes any folder for the repository's top.
    if env::var_os("GIT_WORK_TREE").is_none() {
        git.env_remove("GIT_DIR");
    }
    git
}

/// What git printed, or its complaint.
fn output(folder: &Path, args: &[&str]) -> Result<Result<String, String>> {
    let mut git = git(folder);
    crate::process::log_start(git.args(args), "find the revisions to read");
    let output = git
        .output()
        .context("cannot run git, which reads the earlier manifests; is it installed?")?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim_end_matches('\n').to_owned();
    Ok(match output.status.success() {
        true => Ok(text(&output.stdout)),
        false => Err(text(&output.stderr).trim_start_matches("fatal: ").to_owned()),
    })
}
