//! A workspace's members, from its `Cargo.toml` files alone: for a machine without cargo, and for
//! a revision that is not checked out.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

use toml::{Table, Value};

/// Where the files are read from.
pub trait Tree {
    fn text(&self, file: &Path) -> Option<String>;
    /// The names of the folders in a folder.
    fn folders(&self, folder: &Path) -> Vec<String>;

    fn cargo_toml(&self, folder: &Path) -> Option<Table> {
        self.text(&folder.join("Cargo.toml"))?.parse().ok()
    }
}

/// A tree from which manifests can be read.
pub trait Files: Tree {
    /// `None` if there is no such file.
    fn read(&self, path: &Path) -> anyhow::Result<Option<Vec<u8>>>;

    /// Fails if something was missing from the answers of [`Tree`].
    fn check(&self) -> anyhow::Result<()> {
        Ok(())
    }
}

pub struct Disk;

impl Tree for Disk {
    fn text(&self, file: &Path) -> Option<String> {
        fs::read_to_string(file).ok()
    }

    fn folders(&self, folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let folders = entries.filter(|entry| entry.path().is_dir());
        folders
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect()
    }
}

/// The folder and the name of each member. As for cargo, those are the packages that `members`
/// lists, and the path dependencies of members that lie in the root's folder.
pub fn members(tree: &dyn Tree, root: &Path) -> Vec<(PathBuf, String)> {
    let Some(workspace) = tree
        .cargo_toml(root)
        .and_then(|mut file| file.remove("workspace"))
    else {
        return Vec::new();
    };
    let listed = |key| {
        workspace
            .get(key)
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
    };
    let is_under = |key, folder: &Path| listed(key).any(|it| folder.starts_with(join(root, it)));
    let mut waiting: Vec<_> = listed("members")
        .flat_map(|glob| expand(tree, root, glob))
        .collect();
    waiting.push(root.to_owned());
    let mut members = BTreeMap::new();
    while let Some(folder) = waiting.pop() {
        if members.contains_key(&folder)
            || (is_under("exclude", &folder) && !is_under("members", &folder))
        {
            continue;
        }
        let Some(file) = tree.cargo_toml(&folder) else {
            continue;
        };
        let Some(name) = file.get("package").and_then(|it| it.get("name")?.as_str()) else {
            continue;
        };
        let paths = dependencies(&file).filter_map(|(name, dependency)| {
            let (base, dependency) = match dependency.get("workspace") {
                Some(_) => (root, workspace.get("dependencies")?.get(name)?),
                None => (&*folder, dependency),
            };
            Some(join(base, dependency.get("path")?.as_str()?))
        });
        waiting.extend(paths.filter(|path| path.starts_with(root)));
        members.insert(folder, name.to_owned());
    }
    members.into_iter().collect()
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

fn expand(tree: &dyn Tree, root: &Path, pattern: &str) -> Vec<PathBuf> {
    /// Links can make `**` go round for ever.
    const MAX_DEPTH: usize = 16;
    let children = |folders: &[PathBuf], fits: &dyn Fn(&str) -> bool| {
        let of = |folder: &PathBuf| {
            let names = tree.folders(folder).into_iter().filter(|name| fits(name));
            names.map(|name| folder.join(name)).collect::<Vec<_>>()
        };
        folders.iter().flat_map(of).collect::<Vec<_>>()
    };
    let mut folders = vec![root.to_owned()];
    for part in pattern.split('/') {
        folders = match glob::Pattern::new(part) {
            Ok(_) if part == "**" => {
                let levels =
                    std::iter::successors(Some(folders), |it| Some(children(it, &|_| true)));
                levels.take(MAX_DEPTH).flatten().collect()
            }
            Ok(glob) if part.contains(['*', '?', '[']) => {
                children(&folders, &|it| glob.matches(it))
            }
            _ => folders.iter().map(|folder| join(folder, part)).collect(),
        };
    }
    folders
}
