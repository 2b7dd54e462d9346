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

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Shared,
    Ours,
    Base,
    Theirs,
}

/// `None` unless the text has conflicts, and each has all its markers.
pub fn sides(text: &str) -> Option<Sides> {
    let (mut ours, mut base, mut theirs) = <(Side, Side, Side)>::default();
    let (mut part, mut size, mut first_line, mut has_base) = (Part::Shared, 0, None, true);
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        match (
            part,
            marker(line).filter(|(_, length)| part == Part::Shared || *length == size),
        ) {
            (Part::Shared, Some(('<', length))) => {
                (part, size) = (Part::Ours, length);
                first_line.get_or_insert(number);
            }
            (Part::Ours, Some(('|', _))) => part = Part::Base,
            (Part::Ours | Part::Base, Some(('=', _))) => {
                has_base &= part == Part::Base;
                part = Part::Theirs;
            }
            (Part::Theirs, Some(('>', _))) => part = Part::Shared,
            (Part::Ours, _) => ours.push(line, number),
            (Part::Base, _) => base.push(line, number),
            (Part::Theirs, _) => theirs.push(line, number),
            (Part::Shared, _) => {
                for side in [&mut ours, &mut base, &mut theirs] {
                    side.push(line, number);
                }
            }
        }
    }
    let first_line = first_line.filter(|_| part == Part::Shared)?;
    Some(Sides {
        ours,
        theirs,
        base: has_base.then_some(base),
        first_line,
    })
}

/// The character and the length of the marker, if the line is one.
pub fn marker(line: &str) -> Option<(char, usize)> {
    let sign = line.chars().next().filter(|sign| "<|=>".contains(*sign))?;
    let rest = line.trim_start_matches(sign);
    let length = line.len() - rest.len();
    let is_alone = rest.trim_end().is_empty() || (sign != '=' && rest.starts_with(' '));
    (length >= MIN_MARKER && is_alone).then_some((sign, length))
}
