//! How a listed test must fail.

use std::fmt;

use super::lazy_regex::LazyRegex;
use super::pattern::{Order, TextPattern};
use super::quote::quote;
use crate::outcome::name::with_slashes;
use crate::outcome::{Evidence, Failure, FailureKind, Whitespace, evidence};

/// An entry's `match`. Every key that is given must hold.
#[derive(Debug, Default)]
pub struct Matcher {
    pub kinds: Vec<FailureKind>,
    pub message: Option<LazyRegex>,
    pub contains: Option<String>,
    pub left: Option<String>,
    pub right: Option<String>,
    pub file: Option<String>,
    pub output: Option<Box<LazyRegex>>,
    pub command: Vec<String>,
    pub text: Option<TextPattern>,
    pub printed: Option<TextPattern>,
    /// `any-order`.
    pub order: Order,
    /// `settings.whitespace`.
    pub whitespace: Whitespace,
}

/// A key of `match` that a failure can fall short of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatchKey {
    Kind,
    Left,
    Right,
    File,
    Contains,
    Message,
    Output,
    Text,
    Printed,
}

impl MatchKey {
    pub fn as_str(self) -> &'static str {
        match self {
            MatchKey::Kind => "kind",
            MatchKey::Left => "left",
            MatchKey::Right => "right",
            MatchKey::File => "file",
            MatchKey::Contains => "contains",
            MatchKey::Message => "message",
            MatchKey::Output => "output",
            MatchKey::Text => "text",
            MatchKey::Printed => "printed",
        }
    }
}

impl fmt::Display for MatchKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// What a matcher makes of a failure, `command` aside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fit {
    Accepts,
    Rejects(MatchKey),
    /// The output does not show where the message ends, and the answer could change with that.
    DependsOnMessageEnd,
}

impl Matcher {
    pub fn fit(&self, failure: &Failure) -> Fit {
        let is_in_doubt = failure.end_is_unknown && self.looks_at_message();
        match self.failing_key(failure) {
            None if is_in_doubt && !self.holds_wherever_message_ends(failure) => {
                Fit::DependsOnMessageEnd
            }
            None => Fit::Accepts,
            Some(key @ (MatchKey::Output | MatchKey::Text | MatchKey::Printed)) => {
                Fit::Rejects(key)
            }
            Some(_) if is_in_doubt => Fit::DependsOnMessageEnd,
            Some(key) => Fit::Rejects(key),
        }
    }

    /// The first key that does not hold for the message as it stands. Only [`Matcher::fit`] may
    /// decide a verdict.
    pub fn failing_key(&self, failure: &Failure) -> Option<MatchKey> {
        let key = self.failing_key_as_it_is(failure)?;
        let holds_elsewhere = failure
            .on_other_systems()
            .iter()
            .any(|it| self.failing_key_as_it_is(it).is_none());
        (!holds_elsewhere).then_some(key)
    }

    fn failing_key_as_it_is(&self, failure: &Failure) -> Option<MatchKey> {
        if let Some(crash) = failure
            .as_crash
            .as_deref()
            .filter(|_| self.kinds.contains(&FailureKind::Crash))
        {
            let key = self.failing_key(crash);
            if key.is_none() || !self.kinds.contains(&failure.kind) {
                return key;
            }
        }
        let kind = match failure.kind {
            FailureKind::Unknown => self.kinds.contains(&FailureKind::Crash),
            kind if self.kinds.is_empty() => kind.is_ordinary(),
            kind => self.kinds.contains(&kind),
        };
        let equal =
            |wanted: &Option<String>, actual: &Option<String>| wanted.is_none() || wanted == actual;
        let found =
            |search: Option<&LazyRegex>, text| search.is_none_or(|search| search.is_match(text));
        let file = || failure.file.as_deref().map(with_slashes);
        let in_file = |end: &String| file().is_some_and(|file| file.ends_with(&with_slashes(end)));
        if !kind {
            Some(MatchKey::Kind)
        } else if !equal(&self.left, &failure.left) {
            Some(MatchKey::Left)
        } else if !equal(&self.right, &failure.right) {
            Some(MatchKey::Right)
        } else if !self.file.as_ref().is_none_or(in_file) {
            Some(MatchKey::File)
        } else if !self
            .contains
            .as_ref()
            .is_none_or(|text| failure.message.contains(text))
        {
            Some(MatchKey::Contains)
        } else if !found(self.message.as_ref(), &failure.message) {
            Some(MatchKey::Message)
        } else if !found(self.output.as_deref(), &failure.output) {
            Some(MatchKey::Output)
        } else {
            self.failing_texts(&failure.evidence).first().copied()
        }
    }

    /// Whether it asks more of a failure than that it is an ordinary one.
    pub fn says_something(&self) -> bool {
        let texts = self
            .text
            .iter()
            .chain(&self.printed)
            .flat_map(TextPattern::lines);
        let mut regexes = self.message.iter().chain(self.output.as_deref());
        texts.into_iter().any(|line| line.words().next().is_some())
            || regexes.any(|regex| !regex.literals().is_empty())
            || [&self.contains, &self.left, &self.right]
                .iter()
                .any(|key| key.is_some())
            || !self.command.is_empty()
            || self.kinds == [FailureKind::Timeout]
    }

    /// `any-order = true` frees a list only in a pin where it has nothing else to free.
    pub(super) fn order_for_true(&self) -> Order {
        let texts = || self.text.iter().chain(&self.printed);
        let printed_lines = self.printed.as_ref().map_or(0, |printed| printed.0.len());
        let has_list = |text: &Option<TextPattern>| {
            text.as_ref().is_some_and(TextPattern::has_list_over_lines)
        };
        let has_only_a_list =
            has_list(&self.printed) || (has_list(&self.text) && printed_lines < 2);
        if has_only_a_list && !texts().any(TextPattern::has_lines_or_maps_to_move) {
            Order::AnyInList
        } else {
            Order::Any
        }
    }

    /// Those of `text` and `printed` that do not hold.
    pub fn failing_texts(&self, evidence: &Evidence) -> Vec<MatchKey> {
        let mut failing = Vec::new();
        if self.text.is_none() && self.printed.is_none() {
            return failing;
        }
        let holds = |pattern: &TextPattern, streams: [&[&str]; 2]| {
            !evidence.is_truncated()
                && pattern
                    .as_seen_in(evidence)
                    .matches_portably(streams, self.order)
        };
        let mut stdout: Vec<_> = evidence
            .stdout
            .iter()
            .flat_map(|stdout| stdout.lines())
            .collect();
        let message = evidence.message(self.whitespace);
        let message: Vec<_> = message.lines().collect();
        if let Some(text) = self
            .text
            .as_ref()
            .filter(|text| !holds(text, [&message, &[]]))
        {
            // Under capture, what a destructor prints follows the message. Here it ends the other stream.
            let before = (stdout.len() + message.len()).saturating_sub(text.lines().count());
            let after = stdout.get(before..).filter(|after| !after.is_empty());
            match after.filter(|after| holds(text, [&message, after])) {
                Some(_) => stdout.truncate(before),
                None => failing.push(MatchKey::Text),
            }
        }
        let stdout = stdout.join("\n");
        let [stdout, rest] =
            [&stdout, &evidence.printed].map(|text| evidence::without_log_lines(text));
        if self
            .printed
            .as_ref()
            .is_some_and(|printed| !holds(printed, [&stdout, &rest]))
        {
            failing.push(MatchKey::Printed);
        }
        failing
    }

    /// Given that its keys hold, whether they would if the message ended after an earlier line. That
    /// is so if what they look for starts in the first line, which is the message's for certain.
    fn holds_wherever_message_ends(&self, failure: &Failure) -> bool {
        let message = &failure.message;
        // An `assert_eq!` has been cut after its values already.
        let certain = message
            .find('\n')
            .filter(|_| failure.left.is_none())
            .unwrap_or(message.len());
        let is_early = |start: Option<usize>| start.is_some_and(|start| start < certain.max(1));
        // An error after a panic may be no more than a line of that panic's message.
        let is_kind_certain = failure.kind == FailureKind::Panic || failure.evidence.panics == 0;
        is_kind_certain
            && self.command.is_empty()
            && self
                .message
                .as_ref()
                .is_none_or(|regex| is_early(regex.find_and_keep(message)))
            && self
                .contains
                .as_ref()
                .is_none_or(|text| is_early(message.find(text)))
    }

    /// Whether some key sees the message only as far as a backtrace shows it to go.
    fn looks_at_message(&self) -> bool {
        self.message.is_some()
            || self.contains.is_some()
            || self.left.is_some()
            || self.right.is_some()
            || self.file.is_some()
            || !self.kinds.is_empty()
            || !self.command.is_empty()
    }

    /// What the author of a matcher that objects may have overlooked.
    pub fn hint(&self, failure: &Failure) -> Option<String> {
        let kind = failure.kind;
        match (self.failing_key(failure)?, &self.message) {
            (MatchKey::Kind, _) if kind == FailureKind::Unknown => Some(
                "this input cannot tell a crash from a failure, so only an entry with \
                 `kind = \"crash\"` accepts it; nextest's JUnit report can"
                    .into(),
            ),
            (MatchKey::Kind, _) if !kind.is_ordinary() => Some(format!(
                "only an entry with `match = {{ kind = \"{kind}\" }}` excuses a {kind}"
            )),
            (MatchKey::Left | MatchKey::Right, _) if failure.left.is_none() => {
                Some("`left` and `right` match only a failed `assert_eq!` or `assert_ne!`".into())
            }
            (MatchKey::Message, Some(regex)) if failure.message.contains(regex.as_str()) => {
                Some(format!(
                    "the regex's text occurs literally; write `match = {{ contains = {} }}`",
                    quote(regex.as_str())
                ))
            }
            (MatchKey::Message, Some(regex)) if regex.is_match(&failure.output) => Some(
                "the regex matches the captured output, but not the failure that ended the test; \
                 `match.output` searches all of it"
                    .into(),
            ),
            (MatchKey::Text | MatchKey::Printed, _) if failure.evidence.is_truncated() => Some(
                "some of the output was cut off, so no `text` or `printed` can answer for it"
                    .into(),
            ),
            _ => None,
        }
    }
}
