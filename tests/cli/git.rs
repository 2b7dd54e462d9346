//! Projects that are git repositories.

use std::io::Write;
use std::process::Command;

use crate::support::{Project, Run};

/// Whether the calling test must return early for want of git, which this then says.
pub fn git_is_missing() -> bool {
    let probe = Command::new("git").arg("--version").output();
    if probe.is_ok_and(|output| output.status.success()) {
        return false;
    }
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    // libtest would hide what `eprintln!` prints in a test that passes.
    let mut stderr = std::io::stderr();
    writeln!(stderr, "skipped {test}: git is not installed").unwrap();
    true
}

/// Git in a project, without the user's configuration. Each command must succeed.
pub trait Git {
    /// Gives the trimmed output. The arguments are split at spaces.
    fn git_on(&self, date: &str, args: &str) -> String;

    fn git(&self, args: &str) -> String {
        self.git_on("2030-01-15", args)
    }

    fn commit_on(&self, date: &str) {
        self.git("add -A");
        self.git_on(date, "commit -q --allow-empty -m change");
    }

    fn commit(&self) {
        self.commit_on("2030-01-15");
    }
}

impl Git for Project {
    fn git_on(&self, date: &str, args: &str) -> String {
        let mut git = self.command("git");
        git.args(["-c", "user.name=test", "-c", "user.email=test@example.org"]);
        git.env("GIT_CONFIG_GLOBAL", self.root.join("none"))
            .env("GIT_CONFIG_NOSYSTEM", "1");
        git.env("GIT_COMMITTER_DATE", format!("{date}T12:00:00Z"));
        git.args(args.split_whitespace())
            .ran()
            .exits(0)
            .stdout
            .trim()
            .to_owned()
    }
}

/// Commits the project on the branch `main` of a new repository.
pub fn repository(project: Project) -> Project {
    project.git("init -q -b main");
    project.commit();
    project
}

/// A repository with this manifest, and with a package that fails to build.
pub fn repository_with_manifest(text: &str) -> Project {
    repository(Project::lib("compile_error!(\"nothing is built\");").with("xfail.toml", text))
}
