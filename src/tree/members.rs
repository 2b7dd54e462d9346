//! A workspace's members, from its `Cargo.toml` files alone: for a machine without cargo, and for
//! a revision that is not checked out.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use toml::{Table, Value};

use super::Tree;

pub struct Member {
    pub folder: PathBuf,
    pub package: String,
}

/// As for cargo, the members are the packages that `members` lists, and their path dependencies
/// that lie in the root's folder.
pub fn members(tree: &dyn Tree, root: &Path) -> Vec<Member> {
    let Some(workspace) = Workspace::read(tree, root) else {
        return Vec::new();
    };
    let globs = workspace.list("members");
    let mut waiting: Vec<_> = globs.flat_map(|glob| expand(tree, root, glob)).collect();
    waiting.push(root.to_owned());
    let mut packages = BTreeMap::new();
    while let Some(folder) = waiting.pop() {
        if packages.contains_key(&folder) || workspace.excludes(&folder) {
            continue;
        }
        if let Some(file) = tree.cargo_toml(&folder)
            && let Some(package) = package_name(&file)
        {
            waiting.extend(workspace.path_dependencies(&folder, &file));
            packages.insert(folder, package.to_owned());
        }
    }
    packages
        .into_iter()
        .map(|(folder, package)| Member { folder, package })
        .collect()
}

struct Workspace<'r> {
    root: &'r Path,
    /// `[workspace]`.
    table: Value,
}

impl<'r> Workspace<'r> {
    fn read(tree: &dyn Tree, root: &'r Path) -> Option<Workspace<'r>> {
        let table = tree.cargo_toml(root)?.remove("workspace")?;
        Some(Workspace { root, table })
    }

    fn list(&self, key: &str) -> impl Iterator<Item = &str> {
        let items = self.table.get(key).and_then(Value::as_array);
        items.into_iter().flatten().filter_map(Value::as_str)
    }

    fn excludes(&self, folder: &Path) -> bool {
        self.lists_under("exclude", folder) && !self.lists_under("members", folder)
    }

    /// Whether the list of this key has the folder, or one above it.
    fn lists_under(&self, key: &str, folder: &Path) -> bool {
        self.list(key)
            .any(|listed| folder.starts_with(join(self.root, listed)))
    }

    /// The folders of those that lie in the workspace.
    fn path_dependencies(&self, folder: &Path, file: &Table) -> Vec<PathBuf> {
        dependencies(file)
            .filter_map(|(name, dependency)| self.path_of(folder, name, dependency))
            .filter(|path| path.starts_with(self.root))
            .collect()
    }

    fn path_of(&self, folder: &Path, name: &str, dependency: &Value) -> Option<PathBuf> {
        if dependency.get("workspace").is_some() {
            let inherited = self.table.get("dependencies")?.get(name)?;
            Some(join(self.root, inherited.get("path")?.as_str()?))
        } else {
            Some(join(folder, dependency.get("path")?.as_str()?))
        }
    }
}

fn package_name(file: &Table) -> Option<&str> {
    file.get("package")?.get("name")?.as_str()
}

fn dependencies(file: &Table) -> impl Iterator<Item = (&String, &Value)> {
    let targets = file
        .get("target")
        .and_then(Value::as_table)
        .into_iter()
        .flat_map(Table::values);
    let sections = targets.filter_map(Value::as_table).chain([file]).flatten();
    let lists = sections.filter(|(key, _)| key.ends_with("dependencies"));
    lists.filter_map(|(_, list)| list.as_table()).flatten()
}

/// Joins two paths, and resolves `.` and `..` without a look at the files, as cargo does.
fn join(base: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut joined = base.to_owned();
    for part in path.as_ref().components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => _ = joined.pop(),
            part => joined.push(part),
        }
    }
    joined
}

/// The folders that a glob of `members` stands for.
fn expand(tree: &dyn Tree, root: &Path, pattern: &str) -> Vec<PathBuf> {
    let mut folders = vec![root.to_owned()];
    for part in pattern.split('/') {
        folders = match glob::Pattern::new(part) {
            Ok(_) if part == "**" => with_descendants(tree, folders),
            Ok(glob) if part.contains(['*', '?', '[']) => {
                children(tree, &folders, |name| glob.matches(name))
            }
            _ => folders.iter().map(|folder| join(folder, part)).collect(),
        };
    }
    folders
}

fn with_descendants(tree: &dyn Tree, folders: Vec<PathBuf>) -> Vec<PathBuf> {
    /// Links can form a loop, in which `**` would never end.
    const MAX_DEPTH: usize = 16;
    let levels =
        std::iter::successors(Some(folders), |level| Some(children(tree, level, |_| true)));
    levels.take(MAX_DEPTH).flatten().collect()
}

fn children(tree: &dyn Tree, folders: &[PathBuf], fits: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let mut children = Vec::new();
    for folder in folders {
        let names = tree.folders(folder).into_iter().filter(|name| fits(name));
        children.extend(names.map(|name| folder.join(name)));
    }
    children
}
