//! The project's past, read through the `git` program. Nothing is checked out or written.
//!
//! A revision that the user gives reaches git only on its standard input, so it can never be taken
//! for an option. From then on we name commits by their ids.

mod objects;
mod program;
mod snapshot;
mod working_tree;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs};

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use jiff::tz::Offset;

pub use snapshot::Snapshot;
pub use working_tree::WorkingTree;

use crate::exit::usage_error;
use crate::outcome::name;
use crate::report::history::Revision;
use objects::{Object, Objects};
use program::Git;

const DEEPEN: &str = "run `git fetch --unshallow --tags`, or in CI fetch the whole history: \
    `fetch-depth: 0` for actions/checkout, `GIT_DEPTH: 0` on GitLab";

/// The repository that a folder is in.
pub struct Repository {
    git: Git,
    /// The folder's path in the repository.
    prefix: PathBuf,
    /// The repository's top, as far as the folder's own path shows it.
    top: PathBuf,
    is_shallow: bool,
    objects: Objects,
    /// Whether git changes the file at a path as it checks it out.
    is_filtered: RefCell<HashMap<PathBuf, bool>>,
    submodules: RefCell<HashMap<PathBuf, Option<Rc<Repository>>>>,
}

impl Repository {
    pub fn open(folder: &Path) -> Result<Repository> {
        const QUESTION: [&str; 3] = ["rev-parse", "--is-shallow-repository", "--show-prefix"];
        let mut git = Git {
            folder: folder.to_owned(),
            heeds_variables: false,
        };
        let mut asked = git.output(&QUESTION)?;
        if asked.is_err() && env::var_os("GIT_DIR").is_some() {
            git.heeds_variables = true;
            asked = git.output(&QUESTION)?;
        }
        let answer = asked.map_err(|cause| {
            usage_error(format!(
                "earlier manifests are read from git, which finds no usable repository at {}: {cause}; run this in a clone, or commit the project first",
                folder.display()
            ))
        })?;
        let (is_shallow, prefix) = answer.split_once('\n').unwrap_or((&answer, ""));
        let (is_shallow, prefix) = (is_shallow == "true", PathBuf::from(prefix));
        let top = folder
            .ancestors()
            .nth(prefix.iter().count())
            .unwrap_or(folder)
            .to_owned();
        let objects = Objects::start(git.command())?;
        let (is_filtered, submodules) = Default::default();
        Ok(Repository {
            git,
            prefix,
            top,
            is_shallow,
            objects,
            is_filtered,
            submodules,
        })
    }

    /// `None` unless one is checked out in this folder.
    fn submodule(&self, folder: &Path) -> Result<Option<Rc<Repository>>> {
        let mut submodules = self.submodules.borrow_mut();
        if !submodules.contains_key(folder) {
            let opened = folder
                .join(".git")
                .exists()
                .then(|| Repository::open(folder))
                .transpose()?;
            submodules.insert(folder.to_owned(), opened.map(Rc::new));
        }
        Ok(submodules[folder].clone())
    }

    fn object(&self, name: &str) -> Result<Object> {
        self.objects.get(name)?.with_context(|| {
            format!("this clone lacks the object {name}; fetch it again, without `--filter`")
        })
    }

    /// A file's content as a checkout at this path would have it.
    fn checked_out(&self, id: &str, path: &Path) -> Result<Vec<u8>> {
        let stored = self.object(id)?.content;
        let Ok(in_repository) = path.strip_prefix(&self.top) else {
            return Ok(stored);
        };
        if fs::read(path).is_ok_and(|present| present == stored)
            || !self.is_filtered(in_repository)?
        {
            return Ok(stored);
        }
        let path = format!(
            "--path={}",
            name::with_slashes(&in_repository.to_string_lossy())
        );
        let at_top = Git {
            folder: self.top.clone(),
            ..self.git
        };
        at_top
            .bytes(&["cat-file", "--filters", &path, id])?
            .or_else(|cause| bail!("git cannot filter {}: {cause}", in_repository.display()))
    }

    fn is_filtered(&self, path: &Path) -> Result<bool> {
        if let Some(answer) = self.is_filtered.borrow().get(path) {
            return Ok(*answer);
        }
        let whole = self.top.join(path);
        let question = [
            "check-attr",
            "filter",
            "ident",
            "working-tree-encoding",
            "--",
            &whole.to_string_lossy(),
        ];
        let answers = self.git.output(&question)?.unwrap_or_default();
        let answer = answers.lines().any(|line| !line.ends_with(": unspecified"));
        self.is_filtered
            .borrow_mut()
            .insert(path.to_owned(), answer);
        Ok(answer)
    }

    pub fn working_tree(&self) -> Result<WorkingTree<'_>> {
        WorkingTree::new(self)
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
        let head = self
            .commit("HEAD")?
            .context("the current branch has no commit yet")?;
        match self.git.output(&["merge-base", &commit, &head])? {
            Ok(base) if base == commit => Ok(Base {
                name: revision.to_owned(),
                commit,
            }),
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
        Ok(object
            .filter(|it| it.kind == "commit")
            .map(|commit| commit.id))
    }

    /// What the history lacks, if anything.
    pub fn missing_history(&self) -> Option<String> {
        self.is_shallow
            .then(|| format!("this clone is shallow, so the history is cut; {DEEPEN}"))
    }

    /// Every tag in this branch's history or, where there is none, the last commit of each month. The oldest comes first.
    pub fn milestones(&self) -> Result<Vec<Revision>> {
        let format = "--format=%(objectname) %(refname:strip=2)";
        let Some(head) = self.commit("HEAD")? else {
            return Ok(Vec::new());
        };
        let listed = self.ask(&[
            "for-each-ref",
            "--sort=version:refname",
            "--merged",
            &head,
            format,
            "refs/tags",
        ])?;
        let mut tags: HashMap<String, Vec<&str>> = HashMap::new();
        for (id, name) in listed.lines().filter_map(|line| line.split_once(' ')) {
            if let Some(commit) = self.commit(id)? {
                tags.entry(commit).or_default().push(name);
            }
        }
        if tags.is_empty() {
            return self.months(&head);
        }
        let commits = self.commits(&["--date-order", &head])?.into_iter();
        let tagged = commits.flat_map(|commit| {
            let names = tags.remove(&commit.commit).into_iter().flatten();
            names.map(move |name| Revision {
                name: name.to_owned(),
                ..commit.clone()
            })
        });
        Ok(tagged.collect())
    }

    fn months(&self, head: &str) -> Result<Vec<Revision>> {
        let commits = self.commits(&["--first-parent", head])?.into_iter();
        let months: BTreeMap<_, _> = commits
            .map(|commit| (commit.date.strftime("%Y-%m").to_string(), commit))
            .collect();
        Ok(months
            .into_iter()
            .map(|(name, commit)| Revision { name, ..commit })
            .collect())
    }

    /// Without names, the oldest first.
    fn commits(&self, which: &[&str]) -> Result<Vec<Revision>> {
        let listed =
            self.ask(&[&["rev-list", "--reverse", "--timestamp"], which, &["--"]].concat())?;
        let commit = |line: &str| {
            let (seconds, id) = line.split_once(' ')?;
            let time = seconds
                .parse()
                .ok()
                .and_then(|it| Timestamp::from_second(it).ok());
            let date = Offset::UTC.to_datetime(time.unwrap_or_default()).date();
            Some(Revision {
                name: String::new(),
                commit: id.to_owned(),
                date,
            })
        };
        Ok(listed.lines().filter_map(commit).collect())
    }

    fn ask(&self, args: &[&str]) -> Result<String> {
        self.git
            .output(args)?
            .or_else(|cause| bail!("`git {}` failed: {cause}", args[0]))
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
