//! Answers from the terminal.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, bail};
use console::{Key, Term};

use super::Terminal;
use crate::exit::usage_error;
use crate::process;

pub struct Keyboard<'t> {
    terminal: &'t Terminal,
    keys: Term,
}

/// To be called before the tests run, which may take long.
pub fn check_presence() -> Result<()> {
    if io::stdin().is_terminal() && io::stderr().is_terminal() {
        return Ok(());
    }
    Err(usage_error(
        "`bless -i` needs a terminal; without one, choose the tests by a filter, `--bug` \
         or `--import`",
    ))
}

impl Keyboard<'_> {
    pub fn new(terminal: &Terminal) -> Keyboard<'_> {
        Keyboard {
            terminal,
            keys: Term::stderr(),
        }
    }

    /// The position of the first of these keys that is pressed.
    pub fn one_of(&self, keys: &[char]) -> Result<usize> {
        self.terminal.err("> ");
        loop {
            if let Key::Char(pressed) = self.key()?
                && let Some(at) = keys
                    .iter()
                    .position(|key| key.eq_ignore_ascii_case(&pressed))
            {
                return Ok(at);
            }
        }
    }

    pub fn required_line(&self, what: &str) -> Result<String> {
        loop {
            if let Some(line) = self.line(&format!("{what}: "))? {
                return Ok(line);
            }
        }
    }

    pub fn optional_line(&self, what: &str) -> Result<Option<String>> {
        self.line(&format!("{what} (optional): "))
    }

    /// Key by key, since a read of a whole line would not end at Ctrl-C.
    fn line(&self, prompt: &str) -> Result<Option<String>> {
        self.terminal.err(prompt);
        let mut line = String::new();
        loop {
            match self.key()? {
                Key::Enter => break,
                Key::Backspace => {
                    let removed = line.pop().map(String::from).unwrap_or_default();
                    self.keys
                        .clear_chars(console::measure_text_width(&removed))?;
                }
                Key::Char(c) if !c.is_control() => {
                    line.push(c);
                    self.terminal.err(c.encode_utf8(&mut [0; 4]));
                }
                _ => {}
            }
        }
        self.terminal.err("\n");
        Ok(Some(line.trim().to_owned()).filter(|line| !line.is_empty()))
    }

    fn key(&self) -> Result<Key> {
        const END_OF_INPUT: char = '\u{4}';
        let key = if process::interrupted() {
            Ok(Key::CtrlC)
        } else {
            self.keys.read_key_raw()
        };
        if process::interrupted() || matches!(key, Ok(Key::CtrlC | Key::Char(END_OF_INPUT))) {
            process::note_interrupt();
            self.terminal.err("\n");
            bail!("interrupted, so nothing was written");
        }
        key.context("cannot read an answer from the terminal, so nothing was written")
    }
}
