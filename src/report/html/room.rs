//! How much a page shows, so that a browser opens it quickly however large the run was.

use std::io;

use askama::Template;

use crate::text;

const MAX_PAGE_BYTES: usize = 9_500_000;

#[derive(Clone, Copy)]
pub struct Room {
    /// Characters of a name or a label.
    line: usize,
    /// Bytes from each end of a pin or an output.
    text_end: usize,
    /// Tests under one item.
    pub tests: usize,
    /// Items in one section.
    pub items: usize,
}

/// Texts get shorter before any test is left out.
const ROOMS: [Room; 7] = [
    Room {
        line: 1000,
        text_end: 8000,
        tests: 50_000,
        items: 50_000,
    },
    Room {
        line: 300,
        text_end: 1000,
        tests: 50_000,
        items: 50_000,
    },
    Room {
        line: 200,
        text_end: 150,
        tests: 50_000,
        items: 50_000,
    },
    Room {
        line: 100,
        text_end: 40,
        tests: 50_000,
        items: 50_000,
    },
    Room {
        line: 100,
        text_end: 40,
        tests: 10_000,
        items: 10_000,
    },
    Room {
        line: 100,
        text_end: 40,
        tests: 1000,
        items: 2000,
    },
    Room {
        line: 100,
        text_end: 40,
        tests: 10,
        items: 200,
    },
];

/// The fullest page that is small enough.
pub fn fit<Page: Template>(page: impl Fn(Room) -> Page) -> io::Result<String> {
    let mut html = String::new();
    for room in ROOMS {
        html = render(&page(room))?;
        if html.len() <= MAX_PAGE_BYTES {
            break;
        }
    }
    Ok(html)
}

pub fn render(page: &impl Template) -> io::Result<String> {
    Ok(page.render().map_err(io::Error::other)? + "\n")
}

impl Room {
    pub fn line(self, line: &str) -> String {
        text::escape_line(&text::truncate_end(line, self.line)).into_owned()
    }

    pub fn text(self, text: &str) -> String {
        let kept = text::truncate_middle(text.trim_matches('\n'), self.text_end);
        text::escape_lines(&kept).into_owned()
    }

    /// For what is red, which is worth more room than what is known.
    pub fn with_longer_texts(self) -> Room {
        Room {
            text_end: self.text_end.max(2000),
            ..self
        }
    }
}
