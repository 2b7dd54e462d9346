//! Reading and writing the manifests and their side files.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::encoding::{self, Encoding};
use crate::limits;
use crate::manifest::side_file::FOLDER;
use crate::manifest::{Manifest, ManifestFile};
use crate::mend::Mended;

/// The [`Load`](crate::manifest::side_file::Load) for real files.
pub fn read_side_file(folder: &Path, path: &Path) -> Result<String, String> {
    let bytes =
        ensure_inside(folder, path).and_then(|()| read(path)).map_err(|error| error.to_string())?;
    decode_side_file(&bytes)
}

pub fn decode_side_file(bytes: &[u8]) -> Result<String, String> {
    let decoded = encoding::decode(bytes).map(|(text, _)| text);
    decoded.map_err(|error| format!("line {}: {}; save it as UTF-8", error.line, error.cause))
}

/// Refuses a path that a link leads out of the folder, whether the file exists yet or not.
fn ensure_inside(folder: &Path, path: &Path) -> io::Result<()> {
    let existing = path.ancestors().find(|path| path.symlink_metadata().is_ok()).unwrap_or(path);
    match existing.canonicalize()?.starts_with(folder.canonicalize()?) {
        true => Ok(()),
        false => Err(io::Error::other("a link leads out of the manifest's folder")),
    }
}

/// Reads a file that is no larger than a manifest may be.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limits::MANIFEST as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limits::MANIFEST {
        let limit = limits::describe(limits::MANIFEST);
        return Err(io::Error::other(format!(
            "it is larger than the limit of {limit}; patterns can cover many tests"
        )));
    }
    Ok(bytes)
}

/// Writes in an order that leaves no manifest naming a file that is not there.
pub fn save(mended: &Mended, changed: &[&ManifestFile]) -> Result<()> {
    let cannot = |verb: &str, path: &Path| format!("cannot {verb} {}", path.display());
    for (path, text) in &mended.written {
        // A text could start with what reads as another encoding.
        let is_clear = encoding::decode(text.as_bytes()).is_ok_and(|(read, _)| read == *text);
        let bytes =
            Encoding::UTF8.encode(&format!("{}{text}", if is_clear { "" } else { "\u{feff}" }));
        let write = || {
            ensure_inside(path.ancestors().nth(3).unwrap_or(path), path)?;
            fs::create_dir_all(path.parent().unwrap_or(path))?;
            replace(path, &bytes)
        };
        write().with_context(|| cannot("write", path))?;
    }
    for source in changed {
        replace(&source.path, &source.encoding.encode(&source.text))
            .with_context(|| format!("cannot write {}", source.name))?;
    }
    for path in &mended.removed {
        fs::remove_file(path).with_context(|| cannot("remove", path))?;
        // This fails for a folder that holds other files, which is to stay.
        let _ = path.ancestors().skip(1).take(2).try_for_each(fs::remove_dir);
    }
    Ok(())
}

/// By rename, so that a reader finds the old file or the new one. A link keeps leading to it.
fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let path = path.canonicalize().unwrap_or(path.to_owned());
    let mut file = tempfile::Builder::new()
        .prefix(".xfail")
        .make_in(path.parent().context("it is in no folder")?, |path| File::create_new(path))?;
    file.write_all(bytes)?;
    if let Ok(existing) = path.metadata() {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}

/// Whether a manifest beside ours, for use with `--xfail-file`, names the file.
pub fn is_used_by_another(manifest: &Manifest, path: &Path) -> bool {
    manifest.sources.iter().any(|source| {
        let Ok(relative) = path.strip_prefix(source.folder()) else { return false };
        let relative = crate::outcome::name::with_slashes(&relative.to_string_lossy());
        let mut others = entries(source.folder()).filter(|other| {
            other.extension().is_some_and(|it| it == "toml") && *other != source.path
        });
        others.any(|other| {
            read_side_file(source.folder(), &other).is_ok_and(|text| text.contains(&relative))
        })
    })
}

/// The `.txt` files in the manifests' `xfail` folders that no entry names.
pub fn unused_side_files(manifest: &Manifest) -> Vec<PathBuf> {
    let mut folders: Vec<_> =
        manifest.sources.iter().map(|source| source.folder().join(FOLDER)).collect();
    let mut unused = Vec::new();
    while let Some(folder) = folders.pop() {
        // A package may be named `xfail` too.
        for path in entries(&folder).filter(|_| !folder.join("Cargo.toml").exists()) {
            if path.is_dir() && !path.is_symlink() {
                folders.push(path);
            } else if path.extension().is_some_and(|it| it == "txt")
                && !manifest.side_files.contains_key(&path)
                && !is_used_by_another(manifest, &path)
            {
                unused.push(path);
            }
        }
    }
    unused.sort();
    unused
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}
