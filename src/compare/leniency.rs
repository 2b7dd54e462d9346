//! What one entry lets a test do that another does not.

use super::rules::Rule;
use crate::manifest::pattern::Order;
use crate::manifest::{Entry, MatchKey, Matcher, RunMode};
use crate::outcome::FailureKind;

/// Each way in which the new rule's entry is more lenient than the old one's, `count` aside.
pub fn gains(old: &Rule, new: &Rule) -> Vec<String> {
    let mut gains = Vec::new();
    if !old.entry.exception && !starts_to_run(old.entry, new.entry) {
        gains = gains_of_the_pin(old, new);
    }
    gains.extend(gains_beside_the_pin(old, new));
    gains
}

/// A test that never ran could do anything.
fn starts_to_run(old: &Entry, new: &Entry) -> bool {
    old.run == Some(RunMode::Never) && new.run != old.run
}

/// The gains that a new pin from `bless` may bring.
fn gains_of_the_pin(old: &Rule, new: &Rule) -> Vec<String> {
    let mut gains = gains_of_match(old.entry, new.entry);
    if let Some(old_folder) = old.manifest.command_folder(old.entry)
        && let Some(new_folder) = new.manifest.command_folder(new.entry)
        && old_folder != new_folder
    {
        gains.push("`match.command` runs in another folder".into());
    }
    if new.entry.isolates() && !old.entry.isolates() {
        gains.push("it runs alone now, which can hide what it does to other tests".into());
    }
    gains.extend(lost_isolation(old.entry, new.entry));
    gains
}

fn gains_of_match(old: &Entry, new: &Entry) -> Vec<String> {
    let no_keys = Matcher::default();
    let gains = gains_of_keys(
        old.matcher.as_ref().unwrap_or(&no_keys),
        new.matcher.as_ref().unwrap_or(&no_keys),
    );
    if new.matcher.is_none() && !gains.is_empty() {
        return vec!["`match` was removed".into()];
    }
    gains
}

/// The gains that no new pin brings.
pub fn gains_beside_the_pin(old_rule: &Rule, new_rule: &Rule) -> Vec<String> {
    let old = old_rule.entry;
    let new = new_rule.entry;
    if old.exception {
        return vec!["it was `= false`".into()];
    }
    let mut gains = Vec::new();
    gains.extend(raised("expires", old.about.expires, new.about.expires));
    gains.extend(raised(
        "fix-by",
        old.about.fix_by.as_ref(),
        new.about.fix_by.as_ref(),
    ));
    if starts_to_run(old, new) {
        return gains;
    }
    if new.flaky && !old.flaky {
        gains.push("`flaky` was added".into());
    }
    if new.run == Some(RunMode::Never) && old.run != new.run {
        gains.push("`run = \"never\"` was added".into());
    }
    gains.extend(gains_in_running(old, new));
    gains
}

/// Entries of equal rank for one test share their `run`, `timeout` and `isolate`. So to take one
/// away changes how the test runs under the one that is left.
pub fn gains_without_alternative(lost: &Entry, left: &Entry) -> Vec<String> {
    let mut gains = gains_in_running(lost, left);
    gains.extend(lost_isolation(lost, left));
    gains
}

fn lost_isolation(old: &Entry, new: &Entry) -> Option<String> {
    let sees_output = new
        .matcher
        .as_ref()
        .is_some_and(|matcher| matcher.printed.is_some());
    (sees_output && old.isolates() && !new.isolates())
        .then(|| "`isolate` was removed, so `printed` sees less".into())
}

/// The gains that come of whether the test runs, and for how long. An entry's `timeout` wins over
/// `--timeout` and over nextest's limit, which may be shorter or longer than `settings.timeout`.
fn gains_in_running(old: &Entry, new: &Entry) -> Vec<String> {
    let mut gains = Vec::new();
    if old.run == Some(RunMode::Always) && new.run.is_none() {
        gains.push("`run = \"always\"` was removed, so the test may no longer run".into());
    }
    match (old.timeout.map(Limit), new.timeout.map(Limit)) {
        (None, Some(_)) => {
            gains.push("`timeout` was added, and wins over a shorter `--timeout`".into())
        }
        (Some(was), Some(is)) if is < was && new.expects(FailureKind::Timeout) => gains.push(
            format!("`timeout` went from {was} to {is}, so more counts as the listed hang"),
        ),
        (was, is) => gains.extend(raised("timeout", was, is)),
    }
    gains
}

/// Says so if a limit went up, or went away.
pub fn raised<T: PartialOrd + std::fmt::Display>(
    key: &str,
    old: Option<T>,
    new: Option<T>,
) -> Option<String> {
    match (old?, new) {
        (old, None) => Some(format!("`{key}` was {old}, and is gone")),
        (old, Some(new)) => (new > old).then(|| format!("`{key}` went from {old} to {new}")),
    }
}

/// A time limit, shown as a manifest has it.
#[derive(PartialEq, PartialOrd)]
pub struct Limit(pub std::time::Duration);

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        humantime::format_duration(self.0).fmt(f)
    }
}

fn gains_of_keys(old: &Matcher, new: &Matcher) -> Vec<String> {
    let mut keys = MatchKey::in_shown_order();
    // All that is said of the texts comes last.
    keys.sort_by_key(|key| [MatchKey::Text, MatchKey::Printed, MatchKey::AnyOrder].contains(key));
    let mut gains: Vec<_> = keys
        .into_iter()
        .filter_map(|key| gain_of_key(key, old, new))
        .collect();
    if old.printed.is_some() && old.text.is_none() && new.text.is_some() {
        gains.push("`match.text` was added, and can take lines from `printed`".into());
    }
    gains
}

fn gain_of_key(key: MatchKey, old: &Matcher, new: &Matcher) -> Option<String> {
    match key {
        // Another value of these two may ask for more.
        MatchKey::Kind => newly_accepted_kind(old, new),
        MatchKey::AnyOrder => freer_order(old, new),
        MatchKey::Left
        | MatchKey::Right
        | MatchKey::Text
        | MatchKey::Printed
        | MatchKey::Message
        | MatchKey::Contains
        | MatchKey::File
        | MatchKey::Output
        | MatchKey::Command => lost_value(key, old, new),
    }
}

fn newly_accepted_kind(old: &Matcher, new: &Matcher) -> Option<String> {
    let kind = FailureKind::NAMED
        .into_iter()
        .find(|kind| new.accepts_kind(*kind) && !old.accepts_kind(*kind))?;
    Some(format!("`match.kind` now accepts `{kind}`"))
}

fn freer_order(old: &Matcher, new: &Matcher) -> Option<String> {
    let had_text = old.text.is_some() || old.printed.is_some();
    if !had_text || new.order <= old.order {
        None
    } else if old.order == Order::Same {
        Some("`match.any-order` was added".into())
    } else {
        Some("`match.any-order` frees more".into())
    }
}

/// For a key that only asks for more when it is added, and may accept anything when it is changed.
fn lost_value(key: MatchKey, old: &Matcher, new: &Matcher) -> Option<String> {
    let old_value = old.value(key)?;
    match new.value(key) {
        None => Some(format!("`match.{key}` was removed")),
        Some(new_value) if new_value != old_value => Some(format!("`match.{key}` changed")),
        Some(_) => None,
    }
}
