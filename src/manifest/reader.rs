//! Typed values out of spanned TOML, with a fault for each that is wrong.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::diagnostic::Diagnostic;
use super::side_file::{Load, SideFiles};
use super::{ManifestFile, hints};

/// A TOML value with its place in the file.
pub type Value<'a> = Spanned<DeValue<'a>>;

/// Reads the values of one file. A wrong one gives `None`, and adds to `errors`.
pub struct Reader<'a> {
    /// Index into the manifest's sources.
    source: usize,
    text: &'a str,
    line_starts: Vec<usize>,
    pub errors: Vec<Diagnostic>,
    pub folder: &'a Path,
    pub load: Load<'a>,
    /// The side files that the values have named so far.
    pub side_files: SideFiles,
}

impl<'a> Reader<'a> {
    pub fn new(source: usize, file: &'a ManifestFile, load: Load<'a>) -> Reader<'a> {
        let text = &*file.text;
        let newlines = memchr::memchr_iter(b'\n', text.as_bytes());
        let line_starts = [0].into_iter().chain(newlines.map(|at| at + 1)).collect();
        Reader {
            source,
            text,
            line_starts,
            errors: Vec::new(),
            folder: file.folder(),
            load,
            side_files: SideFiles::new(),
        }
    }

    /// Counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }

    pub fn line_text(&self, offset: usize) -> &'a str {
        self.text[self.line_starts[self.line(offset) - 1]..]
            .lines()
            .next()
            .unwrap_or_default()
    }

    pub fn error(&mut self, span: Range<usize>, message: impl Into<String>) -> &mut Diagnostic {
        self.errors.push(Diagnostic {
            source: self.source,
            span,
            message: message.into(),
            help: None,
        });
        self.errors.last_mut().expect("just pushed")
    }

    /// Adds the error that a value has the wrong type.
    pub fn expected(&mut self, key: &str, value: &Value, what: &str) -> &mut Diagnostic {
        let found = value.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) {
            "an"
        } else {
            "a"
        };
        self.error(
            value.span(),
            format!("`{key}` must be {what}, not {article} {found}"),
        )
    }

    pub fn unknown_key(
        &mut self,
        key: &Spanned<impl AsRef<str>>,
        place: &str,
        known: &[&str],
    ) -> &mut Diagnostic {
        let name = key.get_ref().as_ref();
        let error = self.error(key.span(), format!("unknown key `{name}` in {place}"));
        error.help(hints::for_key(name, known));
        error
    }

    pub fn string(&mut self, key: &str, value: &Value) -> Option<String> {
        let written = self.text.get(value.span()).unwrap_or_default();
        match value.get_ref() {
            // A checkout with CRLF line ends must not change what a multi-line string says.
            DeValue::String(text) if written.contains("\r\n") => {
                return Some(text.replace("\r\n", "\n"));
            }
            DeValue::String(text) => return Some(text.to_string()),
            DeValue::Array(_) | DeValue::Table(_) => _ = self.expected(key, value, "a string"),
            _ => self
                .expected(key, value, "a string")
                .help(format!("put it in quotes: \"{written}\"")),
        }
        None
    }

    /// A string that says something: an empty one would match everything, or nothing.
    pub fn non_empty_string(&mut self, key: &str, value: &Value) -> Option<String> {
        let text = self.string(key, value)?;
        if text.is_empty() {
            self.error(value.span(), format!("`{key}` is empty"))
                .help("fill it in, or remove it");
            return None;
        }
        Some(text)
    }

    /// A string that `parse` accepts; its error is the help.
    pub fn parsed<T>(
        &mut self,
        key: &str,
        value: &Value,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let text = self.non_empty_string(key, value)?;
        match parse(&text) {
            Ok(parsed) => Some(parsed),
            Err(help) => {
                let shown = crate::text::truncate_end(&text, 100);
                self.error(value.span(), format!("`{shown}` is not a valid `{key}`"))
                    .help(help);
                None
            }
        }
    }

    /// One or more strings that `parse` accepts.
    pub fn parsed_list<T>(
        &mut self,
        key: &str,
        value: &Value,
        parse: fn(&str) -> Result<T, String>,
    ) -> Vec<T> {
        self.one_or_many(key, value, |reader, item| reader.parsed(key, item, parse))
    }

    pub fn non_empty_strings(&mut self, key: &str, value: &Value) -> Vec<String> {
        self.one_or_many(key, value, |reader, item| {
            reader.non_empty_string(key, item)
        })
    }

    /// A string that is the name of one of the choices.
    pub fn choice<T: Copy>(
        &mut self,
        key: &str,
        value: &Value,
        choices: &[(&str, T)],
    ) -> Option<T> {
        self.parsed(key, value, |text| choose(text, choices))
    }

    pub fn boolean(&mut self, key: &str, value: &Value) -> Option<bool> {
        let boolean = value.get_ref().as_bool();
        if boolean.is_none() {
            self.expected(key, value, "true or false");
        }
        boolean
    }

    pub fn positive(&mut self, key: &str, value: &Value) -> Option<usize> {
        self.at_least(1, key, value)
    }

    pub fn at_least(&mut self, least: usize, key: &str, value: &Value) -> Option<usize> {
        let Some(integer) = value.get_ref().as_integer() else {
            self.expected(key, value, "a whole number");
            return None;
        };
        let number = usize::from_str_radix(integer.as_str(), integer.radix())
            .ok()
            .filter(|n| *n >= least);
        if number.is_none() {
            self.error(
                value.span(),
                format!("`{key}` must be a number from {least} up"),
            );
        }
        number
    }

    /// A table with at least one key.
    pub fn table<'v>(
        &mut self,
        key: &str,
        value: &'v Value<'v>,
        example: &str,
    ) -> Option<&'v DeTable<'v>> {
        let help = format!("for example, {key} = {example}");
        match value.get_ref().as_table() {
            Some(table) if !table.is_empty() => return Some(table),
            Some(_) => self
                .error(value.span(), format!("`{key}` is empty"))
                .help(help),
            None => self.expected(key, value, "a table").help(help),
        }
        None
    }

    /// One value, or a list of at least one.
    pub fn one_or_many<T>(
        &mut self,
        key: &str,
        value: &Value,
        mut read: impl FnMut(&mut Self, &Value) -> Option<T>,
    ) -> Vec<T> {
        let items = value
            .get_ref()
            .as_array()
            .map_or(std::slice::from_ref(value), |list| list);
        if items.is_empty() {
            self.error(value.span(), format!("`{key}` is an empty list"))
                .help("fill it in, or remove it");
        }
        let mut read_items = Vec::with_capacity(items.len());
        read_items.extend(items.iter().filter_map(|item| read(self, item)));
        read_items
    }
}

fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    if let Some((_, choice)) = choices.iter().find(|(name, _)| *name == text) {
        return Ok(*choice);
    }
    let names: Vec<_> = choices
        .iter()
        .map(|(name, _)| format!("\"{name}\""))
        .collect();
    Err(format!("write one of {}", names.join(", ")))
}
