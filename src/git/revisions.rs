//! Finding commits: the one to compare with, and those that a history shows.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use jiff::tz::Offset;

use super::Repository;
use crate::exit::usage_error;
use crate::report::history::Revision;

const DEEPEN: &str = "run `git fetch --unshallow --tags`, or in CI fetch the whole history: \
    `fetch-depth: 0` for actions/checkout, `GIT_DEPTH: 0` on GitLab";

/// The commit that today's manifest is compared with.
pub struct Base {
    /// As messages call it.
    pub name: String,
    pub commit: String,
}

impl Repository {
    /// The commit to compare with: the revision's own, or where this branch parted from it.
    pub fn base(&self, revision: &str) -> Result<Base> {
        let Some(commit) = self.commit(revision)? else {
            return Err(usage_error(self.explain_unknown(revision)));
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
                "this clone is shallow, and lacks the commit where HEAD parted from \
                 `{revision}`; {DEEPEN}"
            ))),
            Err(cause) if cause.is_empty() => Err(usage_error(format!(
                "HEAD and `{revision}` have no commit in common; give a revision of this \
                 project's history"
            ))),
            Err(cause) => bail!("git cannot find where HEAD parted from `{revision}`: {cause}"),
        }
    }

    fn explain_unknown(&self, revision: &str) -> String {
        if revision.is_empty() {
            "the revision is empty; give a branch, a tag or a commit".into()
        } else if self.is_shallow {
            format!("this clone is shallow, and lacks the revision `{revision}`; {DEEPEN}")
        } else {
            format!(
                "git knows no revision `{revision}`; give a branch, a tag or a commit, and \
                 fetch it first if it is a remote's, such as `origin/main`"
            )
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

    /// Every tag in this branch's history or, where there is none, the last commit of each month.
    /// The oldest comes first.
    pub fn milestones(&self) -> Result<Vec<Revision>> {
        let Some(head) = self.commit("HEAD")? else {
            return Ok(Vec::new());
        };
        let mut tags = self.tags_by_commit(&head)?;
        if tags.is_empty() {
            return self.months(&head);
        }
        let mut tagged = Vec::new();
        for revision in self.commits(&["--date-order", &head])? {
            for name in tags.remove(&revision.commit).unwrap_or_default() {
                tagged.push(Revision {
                    name,
                    ..revision.clone()
                });
            }
        }
        Ok(tagged)
    }

    fn tags_by_commit(&self, head: &str) -> Result<HashMap<String, Vec<String>>> {
        let listed = self.ask(&[
            "for-each-ref",
            "--sort=version:refname",
            "--merged",
            head,
            "--format=%(objectname) %(refname:strip=2)",
            "refs/tags",
        ])?;
        let mut tags: HashMap<_, Vec<_>> = HashMap::new();
        for (id, name) in listed.lines().filter_map(|line| line.split_once(' ')) {
            if let Some(commit) = self.commit(id)? {
                tags.entry(commit).or_default().push(name.to_owned());
            }
        }
        Ok(tags)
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
        Ok(listed.lines().filter_map(parse_commit).collect())
    }
}

/// A line of `git rev-list --timestamp`.
fn parse_commit(line: &str) -> Option<Revision> {
    let (seconds, id) = line.split_once(' ')?;
    let seconds = seconds.parse().ok();
    let time = seconds.and_then(|seconds| Timestamp::from_second(seconds).ok());
    Some(Revision {
        name: String::new(),
        commit: id.to_owned(),
        date: Offset::UTC.to_datetime(time.unwrap_or_default()).date(),
    })
}

fn short(id: &str) -> &str {
    id.get(..10).unwrap_or(id)
}
