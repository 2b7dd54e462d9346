//! Reading the plain lists of `--import` and `--closed`.

use std::io;
use std::path::Path;

use anyhow::Result;

use super::manifests::decode;
use crate::exit::usage_error;
use crate::files;
use crate::manifest::name_list::Fault;

/// The name that messages give to a file of the command line, where `-` is standard input.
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
    let (text, _) = decode(&bytes, &name)?;
    parse(&text).map_err(|Fault { line, cause }| usage_error(format!("{name}:{line}: {cause}")))
}
