//! Turning chunks of bytes into lines.

use std::io::{self, Read};

use anyhow::{Result, ensure};

use crate::limits;

/// Joins chunks of bytes into lines, and refuses one that is longer than the limit.
#[derive(Default)]
pub struct Lines {
    partial: Vec<u8>,
}

impl Lines {
    /// Calls `each` with every line that the chunk completes, without its `\n`.
    pub fn push(&mut self, chunk: &[u8], mut each: impl FnMut(&[u8])) -> Result<()> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', chunk) {
            if self.partial.is_empty() {
                each(&chunk[start..end]);
            } else {
                self.extend(&chunk[start..end])?;
                each(&std::mem::take(&mut self.partial));
            }
            start = end + 1;
        }
        self.extend(&chunk[start..])
    }

    fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        let fits = self.partial.len() + bytes.len() <= limits::LINE;
        ensure!(
            fits,
            "a line is longer than the limit of {}",
            limits::describe(limits::LINE)
        );
        self.partial.extend_from_slice(bytes);
        Ok(())
    }

    /// What has followed the last `\n` so far.
    pub fn unfinished(&self) -> &[u8] {
        &self.partial
    }

    /// What followed the last `\n`.
    pub fn finish(self) -> Option<Vec<u8>> {
        if self.partial.is_empty() {
            None
        } else {
            Some(self.partial)
        }
    }
}

/// Calls `each` with every whole line of the input, and returns what followed the last `\n`.
pub fn for_each(mut input: impl Read, mut each: impl FnMut(&[u8])) -> Result<Option<Vec<u8>>> {
    const CHUNK_BYTES: usize = 256 * 1024;
    let mut lines = Lines::default();
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        match input.read(&mut buffer) {
            Ok(0) => return Ok(lines.finish()),
            Ok(length) => lines.push(&buffer[..length], &mut each)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}
