//! The project's past, read through the `git` program. Nothing is checked out or written.
//!
//! A revision that the user gives reaches git only on its standard input, so it can never be taken
//! for an option. From then on we name commits by their ids.

mod objects;
mod program;
mod revisions;
mod snapshot;
mod working_tree;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs};

use anyhow::{Context, Result, bail};

pub use revisions::Base;
pub use snapshot::Snapshot;
pub use working_tree::WorkingTree;

use crate::exit::usage_error;
use crate::outcome::name;
use objects::{Object, Objects};
use program::Git;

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
        let (git, answer) = find_repository(folder)?;
        let (is_shallow, prefix) = answer.split_once('\n').unwrap_or((&answer, ""));
        let prefix = PathBuf::from(prefix);
        let depth = prefix.iter().count();
        Ok(Repository {
            top: folder.ancestors().nth(depth).unwrap_or(folder).to_owned(),
            prefix,
            is_shallow: is_shallow == "true",
            objects: Objects::start(git.command())?,
            git,
            is_filtered: RefCell::default(),
            submodules: RefCell::default(),
        })
    }

    /// `None` unless a submodule is checked out in this folder.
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

/// A git that reaches the folder's repository, and two lines from it: whether the repository is
/// shallow, and the folder's path in it.
fn find_repository(folder: &Path) -> Result<(Git, String)> {
    const QUESTION: [&str; 3] = ["rev-parse", "--is-shallow-repository", "--show-prefix"];
    let mut git = Git {
        folder: folder.to_owned(),
        heeds_variables: false,
    };
    let mut answer = git.output(&QUESTION)?;
    if answer.is_err() && env::var_os("GIT_DIR").is_some() {
        git.heeds_variables = true;
        answer = git.output(&QUESTION)?;
    }
    match answer {
        Ok(answer) => Ok((git, answer)),
        Err(cause) => Err(usage_error(format!(
            "earlier manifests are read from git, which finds no usable repository at {}: \
             {cause}; run this in a clone, or commit the project first",
            folder.display()
        ))),
    }
}
