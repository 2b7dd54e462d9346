//! Taking turns with other edits of the same manifests.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use same_file::Handle;

use crate::process;

const PAUSE: Duration = Duration::from_millis(20);
/// Windows refuses to open a file for as long as its removal is under way.
const MAX_REFUSALS: usize = if cfg!(windows) { 100 } else { 0 };

/// The right to edit the manifests whose root is in a folder. The system takes it back if we are
/// killed. Its file is there only while someone has it.
pub struct EditLock {
    folder: PathBuf,
    _file: File,
}

fn path_in(folder: &Path) -> PathBuf {
    folder.join(".xfail-lock")
}

impl EditLock {
    /// `on_wait` is called once, if another has the lock.
    pub fn take(folder: &Path, on_wait: impl FnOnce()) -> io::Result<EditLock> {
        let mut on_wait = Some(on_wait);
        let mut refusals = 0;
        while !process::interrupted() {
            match try_lock(&path_in(folder)) {
                Ok(Some(file)) => {
                    return Ok(EditLock {
                        folder: folder.to_owned(),
                        _file: file,
                    });
                }
                Ok(None) => {
                    if let Some(on_wait) = on_wait.take() {
                        on_wait();
                    }
                }
                Err(error) if error.kind() != ErrorKind::PermissionDenied => return Err(error),
                Err(error) if refusals == MAX_REFUSALS => return Err(error),
                Err(_) => refusals += 1,
            }
            thread::sleep(PAUSE);
        }
        Err(ErrorKind::Interrupted.into())
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }
}

/// `None` if another process has the lock, or had it just now.
fn try_lock(path: &Path) -> io::Result<Option<File>> {
    let file = File::options()
        .read(true)
        .append(true)
        .create(true)
        .open(path)?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Ok(None),
        // A file system without locks must not keep every edit from being made.
        Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Unsupported => {}
        Err(TryLockError::Error(error)) => return Err(error),
    }
    // The last holder may have removed this file since we opened it.
    let is_current = Handle::from_path(path).ok() == Some(Handle::from_file(file.try_clone()?)?);
    Ok(is_current.then_some(file))
}

impl Drop for EditLock {
    fn drop(&mut self) {
        // If this fails, the next holder removes it.
        let _ = fs::remove_file(path_in(&self.folder));
    }
}
