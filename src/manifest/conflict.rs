//! The conflicts that a merge leaves in a file.

const MIN_MARKER: usize = 7;

/// A file as each side of its conflicts has it.
pub struct Sides {
    pub ours: Side,
    pub theirs: Side,
    /// What both started from. Only the styles `diff3` and `zdiff3` show it.
    pub base: Option<Side>,
    /// The line of the first marker.
    pub first_line: usize,
}

#[derive(Default)]
pub struct Side {
    pub text: String,
    /// For each of its lines, that line's number in the file.
    lines: Vec<usize>,
}

impl Side {
    /// The line in the file of a position in this side's text.
    pub fn line_at(&self, offset: usize) -> usize {
        let before = self.text.as_bytes()[..offset]
            .iter()
            .filter(|byte| **byte == b'\n')
            .count();
        self.lines.get(before).copied().unwrap_or(1)
    }

    fn push(&mut self, line: &str, number: usize) {
        self.text.push_str(line);
        self.lines.push(number);
    }
}

/// A line such as `<<<<<<< HEAD`.
#[derive(Clone, Copy)]
pub struct Marker {
    pub kind: MarkerKind,
    /// How often its character is repeated. The markers of one conflict have one length.
    length: usize,
}

/// What follows a marker.
#[derive(Clone, Copy, PartialEq)]
pub enum MarkerKind {
    /// `<<<<<<<`.
    Ours,
    /// `|||||||`.
    Base,
    /// `=======`.
    Theirs,
    /// `>>>>>>>`.
    End,
}

/// Which sides a line belongs to.
#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    #[default]
    Shared,
    Ours,
    Base,
    Theirs,
}

/// Deals a file's lines out to its sides.
#[derive(Default)]
struct Splitter {
    ours: Side,
    base: Side,
    theirs: Side,
    part: Part,
    /// The length of the current conflict's markers.
    marker_length: usize,
    first_line: Option<usize>,
    some_conflict_lacks_base: bool,
}

/// `None` unless the text has conflicts, and each has all its markers.
pub fn sides(text: &str) -> Option<Sides> {
    let mut splitter = Splitter::default();
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        splitter.read(line, number);
    }
    splitter.finish()
}

impl Splitter {
    fn read(&mut self, line: &str, number: usize) {
        let Some(marker) = marker(line) else {
            return self.keep(line, number);
        };
        if self.part != Part::Shared && marker.length != self.marker_length {
            return self.keep(line, number);
        }
        match (self.part, marker.kind) {
            (Part::Shared, MarkerKind::Ours) => {
                self.part = Part::Ours;
                self.marker_length = marker.length;
                self.first_line.get_or_insert(number);
            }
            (Part::Ours, MarkerKind::Base) => self.part = Part::Base,
            (Part::Ours, MarkerKind::Theirs) => {
                self.some_conflict_lacks_base = true;
                self.part = Part::Theirs;
            }
            (Part::Base, MarkerKind::Theirs) => self.part = Part::Theirs,
            (Part::Theirs, MarkerKind::End) => self.part = Part::Shared,
            _ => self.keep(line, number),
        }
    }

    fn keep(&mut self, line: &str, number: usize) {
        match self.part {
            Part::Ours => self.ours.push(line, number),
            Part::Base => self.base.push(line, number),
            Part::Theirs => self.theirs.push(line, number),
            Part::Shared => {
                self.ours.push(line, number);
                self.base.push(line, number);
                self.theirs.push(line, number);
            }
        }
    }

    fn finish(self) -> Option<Sides> {
        if self.part != Part::Shared {
            return None;
        }
        Some(Sides {
            ours: self.ours,
            theirs: self.theirs,
            base: (!self.some_conflict_lacks_base).then_some(self.base),
            first_line: self.first_line?,
        })
    }
}

/// The marker that the line is, if it is one.
pub fn marker(line: &str) -> Option<Marker> {
    let character = line.chars().next()?;
    let kind = match character {
        '<' => MarkerKind::Ours,
        '|' => MarkerKind::Base,
        '=' => MarkerKind::Theirs,
        '>' => MarkerKind::End,
        _ => return None,
    };
    let rest = line.trim_start_matches(character);
    let length = line.len() - rest.len();
    let has_label = kind != MarkerKind::Theirs && rest.starts_with(' ');
    let is_marker = length >= MIN_MARKER && (has_label || rest.trim_end().is_empty());
    is_marker.then_some(Marker { kind, length })
}
