//! `cargo xfail list`.

use anyhow::Result;

use super::common::{Project, Terminal};
use crate::cli::{List, ListFormat};
use crate::exit::Exit;
use crate::report::list;
use crate::run::cargo::{CargoArgs, Workspace};

pub fn list(options: &List, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let manifest =
        Project::find(&options.common, args, Workspace::load(args).ok().as_ref())?.manifest()?;
    match options.format {
        ListFormat::Human => terminal.out(&list::human(&manifest, terminal.width())),
        ListFormat::Markdown => terminal.out(&list::markdown(&manifest)),
        ListFormat::Json => terminal.write_data(|out| list::json(&manifest, out))?,
    }
    Ok(Exit::AsExpected)
}
