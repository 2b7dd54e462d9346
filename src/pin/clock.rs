//! Finding today's date and the present time in a line.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::tz::Offset;
use regex::Regex;

use crate::text;

const DAY: i64 = 24 * 60 * 60;

/// The time during which the tests ran.
pub struct Period {
    /// Since 1970.
    seconds: RangeInclusive<i64>,
    /// Of UTC and of the local time, in seconds.
    offsets: [i64; 2],
    dates: BTreeSet<String>,
}

impl Period {
    pub fn new(start: Timestamp, end: Timestamp, local: Offset) -> Period {
        #[rustfmt::skip]
        const SPELLINGS: [&str; 14] = [
            "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%-d %b %Y", "%d %b %Y",
            "%a, %d %b %Y", "%a, %-d %b %Y", "%-d %B %Y", "%b %-d, %Y", "%B %-d, %Y", "%a %b %e",
        ];
        let days = [Offset::UTC, local]
            .into_iter()
            .flat_map(|offset| [start, end].map(|at| offset.to_datetime(at)));
        Period {
            seconds: start.as_second() - 1..=end.as_second() + 1,
            offsets: [0, local.seconds().into()],
            dates: days
                .flat_map(|day| SPELLINGS.map(|spelling| day.strftime(spelling).to_string()))
                .collect(),
        }
    }

    /// The parts of the line that say a date or a time within the period.
    pub fn find(&self, line: &str) -> Vec<Range<usize>> {
        static NUMBER: LazyLock<Regex> =
            LazyLock::new(|| text::regex(r"[0-9]+(?::[0-9]+)*(?:\.[0-9]+)?"));
        let is_digit = |c: char| c.is_ascii_digit();
        let numbers = NUMBER.find_iter(line).filter(|number| {
            !line[..number.start()].ends_with(".rs:") && self.is_now(number.as_str())
        });
        let mut found: Vec<_> = numbers.map(|number| number.range()).collect();
        for date in &self.dates {
            let places = line
                .match_indices(date)
                .map(|(start, _)| start..start + date.len());
            found.extend(places.filter(|at| {
                !line[..at.start].ends_with(is_digit) && !line[at.end..].starts_with(is_digit)
            }));
        }
        found
    }

    /// Whether it is a time of day, or counts seconds or their fractions since 1970.
    fn is_now(&self, number: &str) -> bool {
        let whole = number.split('.').next().unwrap_or(number);
        if !whole.contains(':') {
            return matches!(whole.len(), 10 | 13 | 16 | 19)
                && whole[..10]
                    .parse()
                    .is_ok_and(|second| self.seconds.contains(&second));
        }
        let fields = whole
            .split(':')
            .map(|field| field.parse().ok().filter(|n| field.len() == 2 && *n < 60));
        let (time, slack) = match fields.collect::<Option<Vec<i64>>>().as_deref() {
            Some(&[hour @ ..24, minute]) => (hour * 3600 + minute * 60 + 59, 59),
            Some(&[hour @ ..24, minute, second]) => (hour * 3600 + minute * 60 + second, 0),
            _ => return false,
        };
        let (start, end) = (self.seconds.start(), self.seconds.end());
        self.offsets
            .iter()
            .any(|offset| (time - start - offset).rem_euclid(DAY) <= end - start + slack)
    }
}
