//! One `git cat-file --batch`, which answers for any number of objects.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};

pub struct Object {
    pub id: String,
    /// `commit`, `tag`, `tree` or `blob`.
    pub kind: String,
    pub content: Vec<u8>,
}

pub struct Objects(RefCell<(Child, BufReader<ChildStdout>)>);

impl Objects {
    pub fn start(mut git: Command) -> Result<Objects> {
        git.args(["cat-file", "--batch"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        crate::process::log_start(&git, "read the files of earlier revisions");
        let mut child = git.spawn().context("cannot run `git cat-file`")?;
        let answers = child
            .stdout
            .take()
            .context("`git cat-file` has no output")?;
        Ok(Objects(RefCell::new((child, BufReader::new(answers)))))
    }

    /// `None` if the name stands for no object, or for more than one.
    pub fn get(&self, name: &str) -> Result<Option<Object>> {
        let (child, answers) = &mut *self.0.borrow_mut();
        let mut ask = || {
            let questions = child.stdin.as_mut().context("its input is closed")?;
            questions.write_all(format!("{name}\n").as_bytes())?;
            let mut header = String::new();
            ensure!(answers.read_line(&mut header)? > 0, "it ended early");
            let header = header.trim_end();
            if header.ends_with(" missing") || header.ends_with(" ambiguous") {
                return Ok(None);
            }
            let [id, kind, size] = header.split(' ').collect::<Vec<_>>()[..] else {
                return Ok(None);
            };
            let (size, mut content) = (size.parse::<u64>()?, Vec::new());
            answers.take(size + 1).read_to_end(&mut content)?;
            ensure!(
                content.pop().is_some() && content.len() as u64 == size,
                "it ended early"
            );
            Ok(Some(Object {
                id: id.to_owned(),
                kind: kind.to_owned(),
                content,
            }))
        };
        ask().with_context(|| format!("`git cat-file` cannot read `{name}`"))
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        // This closes its input first, at which it ends.
        let _ = self.0.get_mut().0.wait();
    }
}
