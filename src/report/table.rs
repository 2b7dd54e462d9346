//! Tables, and how a terminal shows them.

use comfy_table::{
    Cell, CellAlignment, Color, ColumnConstraint, ContentArrangement, ContentLineStyle, LineStyle,
    Table, TableStyle,
};

use crate::text;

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
        let is_on_the_web = url.starts_with("https://") || url.starts_with("http://");
        is_on_the_web.then(|| url.bytes().map(percent_encode).collect())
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

fn percent_encode(byte: u8) -> String {
    if byte.is_ascii_alphanumeric() || b"-._~:/?#@!$&+,;=%".contains(&byte) {
        char::from(byte).to_string()
    } else {
        format!("%{byte:02X}")
    }
}

impl Row {
    fn terminal_cells(&self) -> Vec<Cell> {
        let cells = self.cells.iter().map(|content| {
            let cell = Cell::new_owned(content.text());
            if self.is_red {
                cell.fg(Color::Red)
            } else {
                cell
            }
        });
        cells.collect()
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
        let mut table = Table::new();
        table
            .load_style(borders())
            .force_no_tty()
            .enforce_styling()
            .set_header(&self.header)
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(width);
        for row in &self.rows {
            table.add_row(row.terminal_cells());
        }
        self.arrange_columns(&mut table);
        format!("{table}\n")
    }

    fn arrange_columns(&self, table: &mut Table) {
        /// Columns up to this wide are never wrapped.
        const NARROW: u16 = 10;
        let widths = table.column_max_content_widths();
        for (index, column) in table.column_iter_mut().enumerate() {
            if self.is_numeric(index) {
                column.set_cell_alignment(CellAlignment::Right);
            }
            if widths[index] <= NARROW {
                column.set_constraint(ColumnConstraint::ContentWidth);
            }
        }
    }
}

fn borders() -> TableStyle {
    let bars = ContentLineStyle::new('│', '│', '│');
    TableStyle::new()
        .top_border(LineStyle::new('┌', '─', '┬', '┐'))
        .header_lines(bars)
        .header_separator(LineStyle::new('├', '─', '┼', '┤'))
        .content_lines(bars)
        .bottom_border(LineStyle::new('└', '─', '┴', '┘'))
}
