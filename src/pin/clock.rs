//! Finding today's date and the present time in a line.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::tz::Offset;
use regex::Regex;

use crate::text;

const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

const DATE_FORMATS: [&str; 14] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%-d %b %Y",
    "%d %b %Y",
    "%a, %d %b %Y",
    "%a, %-d %b %Y",
    "%-d %B %Y",
    "%b %-d, %Y",
    "%B %-d, %Y",
    "%a %b %e",
];

/// The time during which the tests ran.
pub struct Period {
    /// Since 1970.
    seconds: RangeInclusive<i64>,
    /// Of UTC and of the local time, in seconds.
    offsets: [i64; 2],
    /// The first and the last day, in each format.
    dates: BTreeSet<String>,
}

impl Period {
    pub fn new(start: Timestamp, end: Timestamp, local: Offset) -> Period {
        let mut dates = BTreeSet::new();
        for offset in [Offset::UTC, local] {
            for day in [offset.to_datetime(start), offset.to_datetime(end)] {
                dates.extend(DATE_FORMATS.map(|format| day.strftime(format).to_string()));
            }
        }
        Period {
            seconds: start.as_second() - 1..=end.as_second() + 1,
            offsets: [0, local.seconds().into()],
            dates,
        }
    }

    /// The parts of the line that say a date or a time within the period.
    pub fn find(&self, line: &str) -> Vec<Range<usize>> {
        static NUMBER: LazyLock<Regex> =
            LazyLock::new(|| text::regex(r"[0-9]+(?::[0-9]+)*(?:\.[0-9]+)?"));
        let mut found = Vec::new();
        for number in NUMBER.find_iter(line) {
            let is_position = line[..number.start()].ends_with(".rs:");
            if !is_position && self.is_now(number.as_str()) {
                found.push(number.range());
            }
        }
        for date in &self.dates {
            let places = line
                .match_indices(date)
                .map(|(start, _)| start..start + date.len());
            found.extend(places.filter(|place| !touches_a_digit(line, place)));
        }
        found
    }

    fn is_now(&self, number: &str) -> bool {
        let whole = number.split('.').next().unwrap_or(number);
        if whole.contains(':') {
            self.has_time_of_day(whole)
        } else {
            self.has_timestamp(whole)
        }
    }

    /// A timestamp counts seconds, milliseconds, microseconds or nanoseconds since 1970.
    fn has_timestamp(&self, digits: &str) -> bool {
        matches!(digits.len(), 10 | 13 | 16 | 19)
            && digits[..10]
                .parse()
                .is_ok_and(|second| self.seconds.contains(&second))
    }

    fn has_time_of_day(&self, time: &str) -> bool {
        let Some(said) = seconds_of_day(time) else {
            return false;
        };
        let start = self.seconds.start();
        let slack = said.end() - said.start();
        let length = self.seconds.end() - start + slack;
        self.offsets
            .iter()
            .any(|offset| (said.end() - start - offset).rem_euclid(DAY) <= length)
    }
}

fn touches_a_digit(line: &str, place: &Range<usize>) -> bool {
    line[..place.start].ends_with(|c: char| c.is_ascii_digit())
        || line[place.end..].starts_with(|c: char| c.is_ascii_digit())
}

/// The seconds since midnight that `HH:MM` or `HH:MM:SS` may stand for.
fn seconds_of_day(time: &str) -> Option<RangeInclusive<i64>> {
    let fields: Vec<_> = time.split(':').map(clock_field).collect::<Option<_>>()?;
    match fields[..] {
        [hour @ ..24, minute] => {
            let first = hour * HOUR + minute * MINUTE;
            Some(first..=first + MINUTE - 1)
        }
        [hour @ ..24, minute, second] => {
            let only = hour * HOUR + minute * MINUTE + second;
            Some(only..=only)
        }
        _ => None,
    }
}

fn clock_field(digits: &str) -> Option<i64> {
    let number = digits.parse().ok()?;
    (digits.len() == 2 && number < 60).then_some(number)
}
