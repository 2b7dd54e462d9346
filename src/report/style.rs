//! The look that the reports for people share.

use std::fmt::Write;

use anstyle::{AnsiColor, Style};
use comfy_table::{
    Cell, CellAlignment, Color, ColumnConstraint, ContentArrangement, ContentLineStyle, LineStyle,
    Table, TableStyle,
};

use crate::text;

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const EXPECTED: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTE: Style = AnsiColor::Cyan.on_default().bold();
pub const FAINT: Style = Style::new().dimmed();

/// The text between a style's colour codes.
pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{text}{style:#}")
}

/// `WORD name  label`.
pub fn heading(style: Style, word: &str, name: &str, label: Option<&str>) -> String {
    let mut line = String::with_capacity(name.len() + 32);
    let _ = write!(
        line,
        "{style}{}{style:#} {}",
        word.to_uppercase(),
        text::escape_line(name)
    );
    if let Some(label) = label {
        let _ = write!(line, "  {FAINT}{}{FAINT:#}", text::escape_line(label));
    }
    line + "\n"
}

/// An indented key and its text, whose later lines stand under the first.
pub fn field(out: &mut String, key: &str, value: &str) {
    let is_diff = super::mismatch::KEYS.contains(&key);
    for (position, line) in text::escape_lines(value).lines().enumerate() {
        let line = match line.trim_start().chars().next().filter(|_| is_diff) {
            Some('-') if line.starts_with('-') => paint(AnsiColor::Red.on_default(), line),
            Some('+') if line.starts_with('+') => paint(AnsiColor::Green.on_default(), line),
            Some('^') => paint(BAD, line),
            _ => line.to_owned(),
        };
        let key = paint(
            NOTE,
            &format!("{:<9}", if position == 0 { key } else { "" }),
        );
        let _ = writeln!(out, "  {key} {line}");
    }
}

/// A test's output, behind a bar that shows where it starts and ends.
pub fn quoted(out: &mut String, output: &str) {
    for line in text::escape_lines(output.trim_matches('\n')).lines() {
        let _ = writeln!(
            out,
            "  {}{}{line}",
            paint(FAINT, "│"),
            if line.is_empty() { "" } else { " " }
        );
    }
}

/// A table's content, for a terminal or for Markdown.
pub struct TableData {
    pub header: Vec<&'static str>,
    pub rows: Vec<Row>,
}

#[derive(Default)]
pub struct Row {
    pub cells: Vec<CellData>,
    pub is_red: bool,
}

#[derive(Clone)]
pub enum CellData {
    Text(String),
    Number(usize),
    Link { text: String, url: String },
}

impl CellData {
    pub fn optional(text: Option<impl ToString>) -> CellData {
        CellData::Text(text.map(|text| text.to_string()).unwrap_or_default())
    }

    /// Where it links to. Other schemes can run code, so only `http` and `https` count.
    pub fn web_address(&self) -> Option<String> {
        let CellData::Link { url, .. } = self else {
            return None;
        };
        let encode = |byte: u8| match byte {
            _ if byte.is_ascii_alphanumeric() || b"-._~:/?#@!$&+,;=%".contains(&byte) => {
                char::from(byte).to_string()
            }
            _ => format!("%{byte:02X}"),
        };
        let is_on_the_web = url.starts_with("https://") || url.starts_with("http://");
        is_on_the_web.then(|| url.bytes().map(encode).collect())
    }

    /// Short enough for a cell.
    pub fn text(&self) -> String {
        match self {
            CellData::Text(text) | CellData::Link { text, .. } => {
                text::escape_line(&text::truncate_end(text, 300)).into_owned()
            }
            CellData::Number(number) => number.to_string(),
        }
    }
}

impl TableData {
    /// Keeps `most` rows, the red ones first, and says how many went.
    pub fn cut(mut self, most: usize) -> TableData {
        if self.rows.len() > most {
            self.rows.sort_by_key(|row| !row.is_red);
            let more = CellData::Text(format!("and {} more", self.rows.split_off(most).len()));
            let mut cells = vec![CellData::Text(String::new()); self.header.len()];
            cells[0] = more;
            self.rows.push(Row {
                cells,
                is_red: false,
            });
        }
        self
    }

    pub fn without_empty_columns(mut self) -> TableData {
        for column in (1..self.header.len()).rev() {
            if self
                .rows
                .iter()
                .all(|row| matches!(&row.cells[column], CellData::Text(text) if text.is_empty()))
            {
                self.header.remove(column);
                for row in &mut self.rows {
                    row.cells.remove(column);
                }
            }
        }
        self
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows
            .first()
            .is_some_and(|row| matches!(row.cells[column], CellData::Number(_)))
    }

    /// The table for a terminal this wide.
    pub fn draw(&self, width: u16) -> String {
        /// Columns up to this wide are never wrapped.
        const NARROW: u16 = 10;
        let bars = ContentLineStyle::new('│', '│', '│');
        let style = TableStyle::new()
            .top_border(LineStyle::new('┌', '─', '┬', '┐'))
            .header_lines(bars)
            .header_separator(LineStyle::new('├', '─', '┼', '┤'))
            .content_lines(bars)
            .bottom_border(LineStyle::new('└', '─', '┴', '┘'));
        let mut table = Table::new();
        table
            .load_style(style)
            .force_no_tty()
            .enforce_styling()
            .set_header(&self.header);
        table
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(width);
        for row in &self.rows {
            let cells = row
                .cells
                .iter()
                .map(|content| Cell::new_owned(content.text()));
            table.add_row(
                cells
                    .map(|cell| {
                        if row.is_red {
                            cell.fg(Color::Red)
                        } else {
                            cell
                        }
                    })
                    .collect::<Vec<_>>(),
            );
        }
        let widths = table.column_max_content_widths();
        for (index, column) in table.column_iter_mut().enumerate() {
            if self.is_numeric(index) {
                column.set_cell_alignment(CellAlignment::Right);
            }
            if widths[index] <= NARROW {
                column.set_constraint(ColumnConstraint::ContentWidth);
            }
        }
        format!("{table}\n")
    }
}
