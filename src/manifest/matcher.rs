//! How a listed test must fail.

use super::lazy_regex::LazyRegex;
use super::match_key::MatchKey;
use super::pattern::{Order, Streams, TextPattern};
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
            Some(key) if is_in_doubt && key.looks_at_message() => Fit::DependsOnMessageEnd,
            Some(key) => Fit::Rejects(key),
        }
    }

    /// Whether the key is given.
    pub fn has(&self, key: MatchKey) -> bool {
        match key {
            MatchKey::Kind => !self.kinds.is_empty(),
            MatchKey::Left => self.left.is_some(),
            MatchKey::Right => self.right.is_some(),
            MatchKey::AnyOrder => self.order != Order::Same,
            MatchKey::Text => self.text.is_some(),
            MatchKey::Printed => self.printed.is_some(),
            MatchKey::Message => self.message.is_some(),
            MatchKey::Contains => self.contains.is_some(),
            MatchKey::File => self.file.is_some(),
            MatchKey::Output => self.output.is_some(),
            MatchKey::Command => !self.command.is_empty(),
        }
    }

    /// The first key that does not hold for the message as it stands. Only [`Matcher::fit`] may
    /// decide a verdict.
    pub fn failing_key(&self, failure: &Failure) -> Option<MatchKey> {
        let key = self.failing_key_on_this_system(failure)?;
        let holds_elsewhere = failure
            .on_other_systems()
            .iter()
            .any(|elsewhere| self.failing_key_on_this_system(elsewhere).is_none());
        if holds_elsewhere { None } else { Some(key) }
    }

    /// A failure that can also be read as a crash is first tried as one, if `kind` names crashes.
    fn failing_key_on_this_system(&self, failure: &Failure) -> Option<MatchKey> {
        if let Some(crash) = &failure.as_crash
            && self.kinds.contains(&FailureKind::Crash)
        {
            let key = self.failing_key(crash);
            if key.is_none() || !self.kinds.contains(&failure.kind) {
                return key;
            }
        }
        self.first_failing_key(failure)
    }

    /// The texts come last, so that the diffs and `--widen` know from a failing text that all other
    /// keys hold. `command` is left to the judge.
    fn first_failing_key(&self, failure: &Failure) -> Option<MatchKey> {
        let Matcher {
            left,
            right,
            file,
            contains,
            message,
            output,
            // `accepts_kind` and `failing_texts` read these.
            kinds: _,
            text: _,
            printed: _,
            order: _,
            whitespace: _,
            // The judge runs it.
            command: _,
        } = self;
        if !self.accepts_kind(failure.kind) {
            Some(MatchKey::Kind)
        } else if left.is_some() && *left != failure.left {
            Some(MatchKey::Left)
        } else if right.is_some() && *right != failure.right {
            Some(MatchKey::Right)
        } else if file.as_ref().is_some_and(|end| !is_in_file(failure, end)) {
            Some(MatchKey::File)
        } else if lacks_text(&failure.message, contains.as_deref()) {
            Some(MatchKey::Contains)
        } else if lacks_regex(&failure.message, message.as_ref()) {
            Some(MatchKey::Message)
        } else if lacks_regex(&failure.output, output.as_deref()) {
            Some(MatchKey::Output)
        } else {
            self.failing_texts(&failure.evidence).first().copied()
        }
    }

    /// Whether `kind` holds for a failure of this kind.
    pub fn accepts_kind(&self, kind: FailureKind) -> bool {
        match kind {
            FailureKind::Unknown => self.kinds.contains(&FailureKind::Crash),
            kind if self.kinds.is_empty() => kind.is_ordinary(),
            kind => self.kinds.contains(&kind),
        }
    }

    /// Whether it asks more of a failure than that it is an ordinary one.
    pub fn says_something(&self) -> bool {
        MatchKey::ALL.into_iter().any(|key| match key {
            MatchKey::Kind => self.kinds == [FailureKind::Timeout],
            MatchKey::Text => self.text.as_ref().is_some_and(has_words),
            MatchKey::Printed => self.printed.as_ref().is_some_and(has_words),
            MatchKey::Message => self.message.as_ref().is_some_and(has_literals),
            MatchKey::Output => self.output.as_deref().is_some_and(has_literals),
            MatchKey::Left | MatchKey::Right | MatchKey::Contains | MatchKey::Command => {
                self.has(key)
            }
            MatchKey::File | MatchKey::AnyOrder => false,
        })
    }

    /// Those of `text` and `printed` that are given.
    pub(super) fn texts(&self) -> impl Iterator<Item = &TextPattern> {
        self.text.iter().chain(&self.printed)
    }

    /// `any-order = true` frees a list only in a pin where it has nothing else to free.
    pub(super) fn order_for_true(&self) -> Order {
        let printed_lines = self.printed.as_ref().map_or(0, |printed| printed.0.len());
        let has_only_a_list =
            has_list(&self.printed) || (has_list(&self.text) && printed_lines < 2);
        if has_only_a_list && !self.texts().any(TextPattern::has_lines_or_maps_to_move) {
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
        let mut stdout: Vec<_> = evidence
            .stdout
            .iter()
            .flat_map(|stdout| stdout.lines())
            .collect();
        if let Some(text) = &self.text {
            match self.stdout_lines_left_by(text, evidence, &stdout) {
                Some(left) => stdout.truncate(left),
                None => failing.push(MatchKey::Text),
            }
        }
        if let Some(printed) = &self.printed
            && !self.printed_holds(printed, evidence, &stdout)
        {
            failing.push(MatchKey::Printed);
        }
        failing
    }

    /// If `text` holds, how many lines of standard output it leaves to `printed`.
    ///
    /// Under capture, what a destructor prints follows the message, so `text` may hold it. Where
    /// the streams are apart, those lines end the standard output instead.
    fn stdout_lines_left_by(
        &self,
        text: &TextPattern,
        evidence: &Evidence,
        stdout: &[&str],
    ) -> Option<usize> {
        let message = evidence.message(self.whitespace);
        let message: Vec<_> = message.lines().collect();
        if self.pattern_holds(text, evidence, [&message, &[]]) {
            return Some(stdout.len());
        }
        let left = (stdout.len() + message.len()).saturating_sub(text.lines().count());
        let taken = stdout.get(left..)?;
        let holds = !taken.is_empty() && self.pattern_holds(text, evidence, [&message, taken]);
        holds.then_some(left)
    }

    fn printed_holds(&self, printed: &TextPattern, evidence: &Evidence, stdout: &[&str]) -> bool {
        let stdout = stdout.join("\n");
        let stdout = evidence::without_log_lines(&stdout);
        let rest = evidence::without_log_lines(&evidence.printed);
        self.pattern_holds(printed, evidence, [&stdout, &rest])
    }

    fn pattern_holds(&self, pattern: &TextPattern, evidence: &Evidence, streams: Streams) -> bool {
        !evidence.is_truncated()
            && pattern
                .as_seen_in(evidence)
                .matches_portably(streams, self.order)
    }

    /// Given that its keys hold, whether they would if the message ended after an earlier line.
    fn holds_wherever_message_ends(&self, failure: &Failure) -> bool {
        // An error after a panic may be no more than a line of that panic's message.
        let is_kind_certain = failure.kind == FailureKind::Panic || failure.evidence.panics == 0;
        if !is_kind_certain || self.has(MatchKey::Command) {
            return false;
        }
        let message = &failure.message;
        MatchKey::ALL.into_iter().all(|key| match key {
            MatchKey::Message => self
                .message
                .as_ref()
                .is_none_or(|regex| is_in_certain_part(regex.find_and_keep(message), failure)),
            MatchKey::Contains => self
                .contains
                .as_ref()
                .is_none_or(|text| is_in_certain_part(message.find(text), failure)),
            // These were answered above.
            MatchKey::Kind | MatchKey::Command => true,
            // What these compare comes before any line that is in doubt.
            MatchKey::Left | MatchKey::Right | MatchKey::File => true,
            // These do not look at the message.
            MatchKey::AnyOrder | MatchKey::Text | MatchKey::Printed | MatchKey::Output => true,
        })
    }

    /// Whether the answer of some key can depend on where the message ends.
    fn looks_at_message(&self) -> bool {
        MatchKey::ALL
            .into_iter()
            .any(|key| key.looks_at_message() && self.has(key))
    }

    /// What the author of a matcher that objects may have overlooked.
    pub fn hint(&self, failure: &Failure) -> Option<String> {
        match self.failing_key(failure)? {
            MatchKey::Kind => hint_for_kind(failure.kind),
            MatchKey::Left | MatchKey::Right => hint_for_values(failure),
            MatchKey::Message => hint_for_message(self.message.as_ref()?, failure),
            MatchKey::Text | MatchKey::Printed => hint_for_texts(&failure.evidence),
            MatchKey::AnyOrder
            | MatchKey::Contains
            | MatchKey::File
            | MatchKey::Output
            | MatchKey::Command => None,
        }
    }
}

fn is_in_file(failure: &Failure, path_end: &str) -> bool {
    failure
        .file
        .as_deref()
        .is_some_and(|file| with_slashes(file).ends_with(&with_slashes(path_end)))
}

fn lacks_text(text: &str, wanted: Option<&str>) -> bool {
    wanted.is_some_and(|wanted| !text.contains(wanted))
}

fn lacks_regex(text: &str, wanted: Option<&LazyRegex>) -> bool {
    wanted.is_some_and(|wanted| !wanted.is_match(text))
}

fn has_words(text: &TextPattern) -> bool {
    text.lines().any(|line| line.words().next().is_some())
}

fn has_literals(regex: &LazyRegex) -> bool {
    !regex.literals().is_empty()
}

fn has_list(text: &Option<TextPattern>) -> bool {
    text.as_ref().is_some_and(TextPattern::has_list_over_lines)
}

/// Whether a match starts in the part of the message that is the message's for certain. That is
/// the first line, or all of an `assert_eq!`, which has been cut after its values already.
fn is_in_certain_part(start: Option<usize>, failure: &Failure) -> bool {
    let certain_length = match failure.message.find('\n') {
        Some(first_line) if failure.left.is_none() => first_line,
        _ => failure.message.len(),
    };
    start.is_some_and(|start| start < certain_length.max(1))
}

fn hint_for_kind(kind: FailureKind) -> Option<String> {
    if kind == FailureKind::Unknown {
        let hint = "this input cannot tell a crash from a failure, so only an entry with \
                    `kind = \"crash\"` accepts it; nextest's JUnit report can";
        Some(hint.into())
    } else if !kind.is_ordinary() {
        Some(format!(
            "only an entry with `match = {{ kind = \"{kind}\" }}` excuses a {kind}"
        ))
    } else {
        None
    }
}

fn hint_for_values(failure: &Failure) -> Option<String> {
    let hint = "`left` and `right` match only a failed `assert_eq!` or `assert_ne!`";
    failure.left.is_none().then(|| hint.into())
}

fn hint_for_message(regex: &LazyRegex, failure: &Failure) -> Option<String> {
    if failure.message.contains(regex.as_str()) {
        Some(format!(
            "the regex's text occurs literally; write `match = {{ contains = {} }}`",
            quote(regex.as_str())
        ))
    } else if regex.is_match(&failure.output) {
        let hint = "the regex matches the captured output, but not the failure that ended the \
                    test; `match.output` searches all of it";
        Some(hint.into())
    } else {
        None
    }
}

fn hint_for_texts(evidence: &Evidence) -> Option<String> {
    let hint = "some of the output was cut off, so no `text` or `printed` can answer for it";
    evidence.is_truncated().then(|| hint.into())
}
