//! Reading the plain lists of `--import` and `--closed`.

use std::io::{self};
use std::path::Path;

use anyhow::Result;

use crate::exit::usage_error;
use crate::manifest::name_list::Fault;
use crate::{encoding, files};

/// The list's name in messages.
pub fn name(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// `-` is standard input.
pub fn read<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, Fault>) -> Result<T> {
    let name = name(path);
    let bytes = if path == Path::new("-") {
        files::read_all(io::stdin())
    } else {
        files::read(path)
    };
    let bytes =
        bytes.map_err(|error| usage_error(format!("cannot read the list {name}: {error}")))?;
    let (text, _) = encoding::decode(&bytes).map_err(|error| {
        usage_error(format!(
            "{name}:{}: {}; save it as UTF-8",
            error.line, error.cause
        ))
    })?;
    parse(&text).map_err(|Fault { line, cause }| usage_error(format!("{name}:{line}: {cause}")))
}
