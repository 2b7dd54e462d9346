//! Starting git.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

/// Git sets these for a hook, with paths that hold only in the folder where the hook starts.
const VARIABLES: [&str; 3] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"];

pub struct Git {
    pub folder: PathBuf,
    /// The folder leads to no repository, so the variables have to.
    pub heeds_variables: bool,
}

impl Git {
    pub fn command(&self) -> Command {
        let mut git = Command::new("git");
        git.current_dir(&self.folder);
        for name in VARIABLES {
            let path = env::var_os(name).filter(|_| self.heeds_variables);
            match path.and_then(|path| std::path::absolute(path).ok()) {
                Some(path) => git.env(name, path),
                None => git.env_remove(name),
            };
        }
        git
    }

    /// What git printed, or its complaint.
    pub fn bytes(&self, args: &[&str]) -> Result<Result<Vec<u8>, String>> {
        let mut git = self.command();
        crate::process::log_start(git.args(args), "find the revisions to read");
        let output = git
            .output()
            .context("cannot run git, which reads the earlier manifests; is it installed?")?;
        Ok(match output.status.success() {
            true => Ok(output.stdout),
            false => Err(text(&output.stderr)
                .trim_start_matches("fatal: ")
                .to_owned()),
        })
    }

    pub fn output(&self, args: &[&str]) -> Result<Result<String, String>> {
        Ok(self.bytes(args)?.map(|bytes| text(&bytes)))
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes)
        .trim_end_matches('\n')
        .to_owned()
}
