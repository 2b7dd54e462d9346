//! Tables, and the links in them.

use askama::Template;
use askama::filters::HtmlSafe;

use crate::report::table::{CellData, TableData};

#[derive(Template)]
#[template(path = "table.html")]
pub struct Table {
    /// Each title with whether its column holds numbers.
    header: Vec<(&'static str, bool)>,
    rows: Vec<Vec<Link>>,
}

/// Text that links somewhere only if it has an address on the web.
#[derive(Template)]
#[template(path = "link.html")]
pub struct Link {
    text: String,
    address: Option<String>,
}

impl HtmlSafe for Table {}
impl HtmlSafe for Link {}

impl Table {
    pub fn new(data: &TableData) -> Table {
        let titles = data.header.iter().enumerate();
        Table {
            header: titles
                .map(|(column, title)| (*title, data.is_numeric(column)))
                .collect(),
            rows: data
                .rows
                .iter()
                .map(|row| row.cells.iter().map(Link::new).collect())
                .collect(),
        }
    }
}

impl Link {
    pub fn new(cell: &CellData) -> Link {
        Link {
            text: cell.text(),
            address: cell.web_address(),
        }
    }

    pub fn plain(text: String) -> Link {
        Link {
            text,
            address: None,
        }
    }
}
