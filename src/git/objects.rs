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

pub struct Objects {
    git: RefCell<Child>,
    answers: RefCell<BufReader<ChildStdout>>,
}

impl Objects {
    pub fn start(mut git: Command) -> Result<Objects> {
        git.args(["cat-file", "--batch"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        crate::process::log_start(&git, "read the files of earlier revisions");
        let mut git = git.spawn().context("cannot run `git cat-file`")?;
        let answers = git.stdout.take().context("`git cat-file` has no output")?;
        Ok(Objects {
            git: RefCell::new(git),
            answers: RefCell::new(BufReader::new(answers)),
        })
    }

    /// `None` if the name stands for no object, or for more than one.
    pub fn get(&self, name: &str) -> Result<Option<Object>> {
        self.ask_for(name)
            .and_then(|()| read_object(&mut *self.answers.borrow_mut()))
            .with_context(|| format!("`git cat-file` cannot read `{name}`"))
    }

    fn ask_for(&self, name: &str) -> Result<()> {
        let mut git = self.git.borrow_mut();
        let questions = git.stdin.as_mut().context("its input is closed")?;
        Ok(questions.write_all(format!("{name}\n").as_bytes())?)
    }
}

/// An answer is a line with the id, the kind and the size, then the content and a line break.
fn read_object(answers: &mut impl BufRead) -> Result<Option<Object>> {
    let mut header = String::new();
    ensure!(answers.read_line(&mut header)? > 0, "it ended early");
    let header = header.trim_end();
    if header.ends_with(" missing") || header.ends_with(" ambiguous") {
        return Ok(None);
    }
    let [id, kind, size] = header.split(' ').collect::<Vec<_>>()[..] else {
        return Ok(None);
    };
    let size: u64 = size.parse()?;
    let mut content = Vec::new();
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
}

impl Drop for Objects {
    fn drop(&mut self) {
        // `wait` first closes git's input, which makes git end.
        let _ = self.git.get_mut().wait();
    }
}
