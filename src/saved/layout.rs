//! The layout of our JSON: a line for each member of the document, and for each item of its lists.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;

/// Writes a document, which must be an object.
pub fn write(document: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    document.serialize(&mut serde_json::Serializer::with_formatter(
        out,
        Layout::default(),
    ))?;
    Ok(())
}

/// A list whose items are made as they are written, so that a million never are in memory at once.
pub struct Streamed<F>(pub F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Streamed<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// Keeps a list of the document from getting a line for each item.
pub(super) fn on_one_line<S: Serializer>(
    list: &[String],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serde_json::value::to_raw_value(list)
        .map_err(serde::ser::Error::custom)?
        .serialize(serializer)
}

#[derive(Default)]
struct Layout {
    /// How many objects are open. An object inside the document is written on one line.
    depth: usize,
    /// The current member of the document is a list that is not empty.
    has_items: bool,
}

impl Layout {
    /// Writes `top` in the document itself, and `nested` in an object inside it.
    fn write_by_depth<W: ?Sized + Write>(
        &self,
        out: &mut W,
        top: &str,
        nested: &str,
    ) -> io::Result<()> {
        out.write_all(if self.depth == 1 { top } else { nested }.as_bytes())
    }
}

impl Formatter for Layout {
    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth += 1;
        out.write_all(b"{")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.write_by_depth(out, "\n}\n", "}")?;
        self.depth -= 1;
        Ok(())
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        if self.depth <= 1 {
            self.has_items = false;
        }
        out.write_all(if first { b"" } else { b"," })?;
        self.write_by_depth(out, "\n  ", "")
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.write_by_depth(out, ": ", ":")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.has_items = true;
        out.write_all(if first { b"" } else { b"," })?;
        self.write_by_depth(out, "\n    ", "")
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.write_by_depth(out, if self.has_items { "\n  ]" } else { "]" }, "]")
    }
}
