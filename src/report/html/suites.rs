//! A bar of verdicts for each suite.

use askama::Template;
use askama::filters::HtmlSafe;

use super::room::Room;
use crate::judge::JudgedRun;
use crate::outcome::Verdict;
use crate::report::summary::{self, SuiteCounts};

/// The table stands above all else, so it must leave the rest in reach.
const MAX_ROWS: usize = 200;

#[derive(Template)]
#[template(path = "suites.html")]
pub struct Suites {
    rows: Vec<SuiteCounts>,
}

impl HtmlSafe for Suites {}

impl Suites {
    pub fn new(judged: &JudgedRun, room: Room) -> Suites {
        let mut rows = summary::suite_counts(judged);
        if rows.len() > MAX_ROWS {
            rows.sort_by_key(|row| !row.is_red);
            let others = rows.split_off(MAX_ROWS - 1);
            rows.push(sum(format!("… and {} more", others.len()), &others));
        }
        if rows.len() > 1 {
            rows.push(SuiteCounts {
                is_red: false,
                ..sum("total".into(), &rows)
            });
        }
        for row in &mut rows {
            row.title = room.line(&row.title);
        }
        Suites { rows }
    }
}

fn sum(title: String, rows: &[SuiteCounts]) -> SuiteCounts {
    let mut sum = SuiteCounts {
        title,
        counts: Default::default(),
        is_red: false,
    };
    for row in rows {
        sum.is_red |= row.is_red;
        sum.counts.add_all(&row.counts);
    }
    sum
}

impl SuiteCounts {
    /// Of the tests that ran. It is rounded down, so that 100% means all.
    fn share_of_passes(&self) -> String {
        let ran = self.counts.total() - self.counts.get(Verdict::Ignored);
        let passed = self.counts.get(Verdict::Pass) + self.counts.get(Verdict::Xpass);
        match (1000 * passed as u64).checked_div(ran as u64) {
            None => "–".into(),
            Some(1000) => "100%".into(),
            Some(tenths) => format!("{}.{}%", tenths / 10, tenths % 10),
        }
    }
}
