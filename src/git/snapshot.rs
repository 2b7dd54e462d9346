//! The files of one commit, under the paths that they would have if it were checked out.
//!
//! We walk the trees ourselves, because git gives one answer for a file that a commit does not have
//! and for one that this clone lacks, and only the first is an empty manifest.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, ensure};

use super::Repository;
use super::objects::Object;
use crate::tree::{ManifestTree, Tree};

pub struct Snapshot<'r> {
    repository: &'r Repository,
    commit: &'r str,
    listings: RefCell<HashMap<String, Rc<Listing>>>,
    /// The first error of a call that could only answer with nothing.
    error: RefCell<Option<anyhow::Error>>,
}

/// The kind and the id of each name.
type Listing = BTreeMap<String, (Kind, String)>;

#[derive(Clone)]
struct Node {
    kind: Kind,
    id: String,
    /// Where it would be checked out.
    path: PathBuf,
    /// The submodule that it is in, if any.
    submodule: Option<Rc<Repository>>,
}

impl Node {
    fn top(commit: &str, path: PathBuf, submodule: Option<Rc<Repository>>) -> Node {
        Node {
            kind: Kind::Folder,
            id: format!("{commit}^{{tree}}"),
            path,
            submodule,
        }
    }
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
        Snapshot {
            repository,
            commit,
            listings: RefCell::default(),
            error: RefCell::default(),
        }
    }

    pub fn has(&self, path: &Path) -> Result<bool> {
        Ok(self.find(path)?.is_some())
    }

    /// In any folder, but for those of submodules.
    pub fn files_named(&self, name: &str) -> Result<Vec<PathBuf>> {
        let question = [
            "ls-tree",
            "-r",
            "-z",
            "--name-only",
            "--full-tree",
            self.commit,
        ];
        let listed = self.repository.ask(&question)?;
        let paths = listed
            .split('\0')
            .filter(|path| Path::new(path).ends_with(name));
        Ok(paths.map(|path| self.repository.top.join(path)).collect())
    }

    /// For the methods of [`Tree`], which cannot fail. [`ManifestTree::check`] gives the error.
    fn or_remember<T>(&self, result: Result<Option<T>>) -> Option<T> {
        result.unwrap_or_else(|error| {
            self.error.borrow_mut().get_or_insert(error);
            None
        })
    }

    /// The repository that has the node's object.
    fn owner<'n>(&'n self, node: &'n Node) -> &'n Repository {
        node.submodule.as_deref().unwrap_or(self.repository)
    }

    fn listing(&self, folder: &Node) -> Result<Rc<Listing>> {
        let tree = &folder.id;
        if let Some(listing) = self.listings.borrow().get(tree) {
            return Ok(listing.clone());
        }
        let listing = parse_tree(&self.owner(folder).object(tree)?);
        let listing = Rc::new(listing.with_context(|| format!("git's tree {tree} is damaged"))?);
        self.listings
            .borrow_mut()
            .insert(tree.to_owned(), listing.clone());
        Ok(listing)
    }

    /// A submodule that is not checked out counts as absent, as its files are today.
    fn child(&self, folder: &Node, name: &str) -> Result<Option<Node>> {
        let Some((kind, id)) = self.listing(folder)?.get(name).cloned() else {
            return Ok(None);
        };
        let path = folder.path.join(name);
        if kind != Kind::Submodule {
            return Ok(Some(Node {
                kind,
                id,
                path,
                submodule: folder.submodule.clone(),
            }));
        }
        let submodule = self.owner(folder).submodule(&path)?;
        Ok(submodule.map(|it| Node::top(&id, path, Some(it))))
    }

    /// The path from the repository's top, which may have `..` in it.
    fn in_repository(&self, path: &Path) -> Option<PathBuf> {
        let Repository { git, prefix, .. } = self.repository;
        // The commit may not have the project's folder, so the way up cannot lead through it.
        let mut folders = git.folder.ancestors().zip(prefix.ancestors());
        folders
            .find_map(|(on_disk, from_top)| Some(from_top.join(path.strip_prefix(on_disk).ok()?)))
    }

    /// Follows the path as the system would in a checkout, links and `..` included.
    fn find(&self, path: &Path) -> Result<Option<Node>> {
        let top = Node::top(self.commit, self.repository.top.clone(), None);
        let rest = self
            .in_repository(path)
            .ok_or_else(|| leads_outside(path))?;
        let mut walk = Walk {
            path,
            nodes: vec![top],
            rest,
            links: 0,
        };
        loop {
            let rest = std::mem::take(&mut walk.rest);
            let mut parts = rest.components();
            let here = walk.nodes.last().ok_or_else(|| leads_outside(path))?;
            let part = parts.next();
            walk.rest = parts.as_path().to_owned();
            match part {
                None => return Ok(walk.nodes.pop()),
                Some(Component::CurDir) => {}
                Some(Component::ParentDir) => _ = walk.nodes.pop(),
                Some(Component::Normal(_)) if here.kind != Kind::Folder => return Ok(None),
                Some(Component::Normal(name)) => match self.child(here, &name.to_string_lossy())? {
                    Some(child) => self.enter(child, &mut walk)?,
                    None => return Ok(None),
                },
                Some(_) => return Err(leads_outside(path)),
            }
        }
    }

    fn enter(&self, node: Node, walk: &mut Walk) -> Result<()> {
        const MAX_LINKS: usize = 40;
        if node.kind != Kind::Link {
            walk.nodes.push(node);
            return Ok(());
        }
        walk.links += 1;
        ensure!(
            walk.links <= MAX_LINKS,
            "{} is a loop of links",
            walk.path.display()
        );
        let target = self.owner(&node).object(&node.id)?.content;
        walk.rest = Path::new(&*String::from_utf8_lossy(&target)).join(&walk.rest);
        Ok(())
    }
}

/// How far the search for a path has come.
struct Walk<'p> {
    path: &'p Path,
    /// From the repository's top down to where the search is.
    nodes: Vec<Node>,
    rest: PathBuf,
    /// How many were followed.
    links: usize,
}

fn leads_outside(path: &Path) -> anyhow::Error {
    anyhow!("{} leads out of the repository", path.display())
}

impl ManifestTree for Snapshot<'_> {
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        let file = self.find(path)?.filter(|node| node.kind == Kind::File);
        file.map(|file| self.owner(&file).checked_out(&file.id, &file.path))
            .transpose()
    }

    fn check(&self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }
}

impl Tree for Snapshot<'_> {
    fn text(&self, file: &Path) -> Option<String> {
        String::from_utf8(self.or_remember(self.read(file))?).ok()
    }

    fn folders(&self, folder: &Path) -> Vec<String> {
        let node = self
            .or_remember(self.find(folder))
            .filter(|node| node.kind == Kind::Folder);
        let listing = node.and_then(|node| self.or_remember(self.listing(&node).map(Some)));
        let children = listing.iter().flat_map(|listing| listing.iter());
        children
            .filter(|(_, (kind, _))| *kind != Kind::File)
            .map(|(name, _)| name.clone())
            .collect()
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
        listing.insert(name.to_owned(), (kind, id));
        rest = after;
    }
    Some(listing)
}
