//! The files of one commit, under the paths that they would have if it were checked out.
//!
//! We walk the trees ourselves, because git gives one answer for a file that a commit does not have
//! and for one that this clone lacks, and only the first is an empty manifest.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::Repository;
use super::objects::Object;
use crate::commands::common::members::Tree;

pub struct Snapshot<'r> {
    repository: &'r Repository,
    commit: &'r str,
    listings: RefCell<HashMap<String, Rc<Listing>>>,
    /// The first error of a call that could only answer with nothing.
    error: RefCell<Option<anyhow::Error>>,
}

type Listing = BTreeMap<String, Node>;

#[derive(Clone)]
struct Node {
    kind: Kind,
    id: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    File,
    Folder,
    Link,
    Submodule,
}

impl<'r> Snapshot<'r> {
    pub(super) fn new(repository: &'r Repository, commit: &'r str) -> Snapshot<'r> {
        Snapshot { repository, commit, listings: RefCell::default(), error: RefCell::default() }
    }

    /// `None` if the commit has no such file.
    pub fn read(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        let file = self.find(path)?.filter(|node| node.kind == Kind::File);
        file.map(|file| Ok(self.object(&file.id)?.content)).transpose()
    }

    /// Fails if something was missing from the answers of [`Tree`].
    pub fn check(&self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    fn or_remember<T>(&self, result: Result<Option<T>>) -> Option<T> {
        result.map_err(|error| _ = self.error.borrow_mut().get_or_insert(error)).ok()?
    }

    fn object(&self, name: &str) -> Result<Object> {
        self.repository.objects.get(name)?.with_context(|| {
            format!("this clone lacks the object {name}; fetch it again, without `--filter`")
        })
    }

    fn listing(&self, tree: &str) -> Result<Rc<Listing>> {
        if let Some(listing) = self.listings.borrow().get(tree) {
            return Ok(listing.clone());
        }
        let listing = parse_tree(&self.object(tree)?);
        let listing = Rc::new(listing.with_context(|| format!("git's tree {tree} is damaged"))?);
        self.listings.borrow_mut().insert(tree.to_owned(), listing.clone());
        Ok(listing)
    }

    /// The path from the repository's top, which may have `..` in it.
    fn in_repository(&self, path: &Path) -> Option<PathBuf> {
        let Repository { folder, prefix, .. } = self.repository;
        folder.ancestors().enumerate().find_map(|(steps_up, ancestor)| {
            Some(prefix.join("../".repeat(steps_up)).join(path.strip_prefix(ancestor).ok()?))
        })
    }

    fn find(&self, path: &Path) -> Result<Option<Node>> {
        const MAX_LINKS: usize = 40;
        let outside = || format!("{} leads out of the repository", path.display());
        let mut rest = self.in_repository(path).with_context(outside)?;
        let mut nodes = vec![Node { kind: Kind::Folder, id: format!("{}^{{tree}}", self.commit) }];
        let mut links = 0;
        loop {
            let mut parts = rest.components();
            let (part, here) = (parts.next(), nodes.last().with_context(outside)?);
            let mut after = parts.as_path().to_owned();
            match part {
                None => return Ok(nodes.pop()),
                Some(Component::CurDir) => {}
                Some(Component::ParentDir) => _ = nodes.pop(),
                Some(Component::Normal(name)) if here.kind == Kind::Folder => {
                    match self.listing(&here.id)?.get(&*name.to_string_lossy()) {
                        Some(Node { kind: Kind::Link, id }) => {
                            links += 1;
                            ensure!(links <= MAX_LINKS, "{} is a loop of links", path.display());
                            let target = self.object(id)?.content;
                            after = Path::new(&*String::from_utf8_lossy(&target)).join(after);
                        }
                        Some(node) => nodes.push(node.clone()),
                        None => return Ok(None),
                    }
                }
                // A submodule's files are in another repository, and count as absent.
                Some(Component::Normal(_)) => return Ok(None),
                Some(_) => bail!(outside()),
            }
            rest = after;
        }
    }
}

impl Tree for Snapshot<'_> {
    fn text(&self, file: &Path) -> Option<String> {
        String::from_utf8(self.or_remember(self.read(file))?).ok()
    }

    fn folders(&self, folder: &Path) -> Vec<String> {
        let node = self.or_remember(self.find(folder)).filter(|node| node.kind == Kind::Folder);
        let listing = node.and_then(|node| self.or_remember(self.listing(&node.id).map(Some)));
        let children = listing.iter().flat_map(|listing| listing.iter());
        children.filter(|(_, node)| node.kind != Kind::File).map(|(name, _)| name.clone()).collect()
    }
}

/// Each record is a mode, a space, a name, a zero byte and an id as long as the tree's own.
fn parse_tree(tree: &Object) -> Option<Listing> {
    let (mut listing, mut rest) = (Listing::new(), &tree.content[..]);
    while !rest.is_empty() {
        let (header, after) = rest.split_at(memchr::memchr(0, rest)?);
        let (id, after) = after[1..].split_at_checked(tree.id.len() / 2)?;
        let header = String::from_utf8_lossy(header);
        let (mode, name) = header.split_once(' ')?;
        let kind = match mode.trim_start_matches('0') {
            "40000" => Kind::Folder,
            "120000" => Kind::Link,
            "160000" => Kind::Submodule,
            _ => Kind::File,
        };
        let id = id.iter().map(|byte| format!("{byte:02x}")).collect();
        listing.insert(name.to_owned(), Node { kind, id });
        rest = after;
    }
    Some(listing)
}
