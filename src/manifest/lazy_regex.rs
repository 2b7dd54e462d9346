//! A user's regex, whose compiled form is kept only once a quicker way will not do.
//!
//! A conformance suite has thousands that are used once each, and compiling them all would cost
//! seconds and hundreds of megabytes. So the first few searches in short texts each build a small
//! engine, and drop it.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use regex::{Regex, RegexBuilder};
use regex_automata::nfa::thompson::{self, pikevm::PikeVM};
use regex_automata::util::syntax;
use regex_syntax::hir::{Class, Hir, HirKind};

use crate::limits;

/// A regex that is known to be valid.
pub struct LazyRegex {
    source: Box<str>,
    /// How many searches in short texts there have been, but for those that `kept_answer` spared.
    uses: AtomicUsize,
    kept_answer: OnceLock<Box<Answer>>,
    /// `None` if it exceeds the size limit after all. It then matches nothing.
    compiled: OnceLock<Option<Box<Regex>>>,
}

/// Where the regex was found in a short text. A run judges a failure several times.
struct Answer {
    text: Box<str>,
    start: Option<usize>,
}

/// Up to this [`weight`], a regex is taken to be within the size limit. A heavier one is compiled
/// when it is read, only to see whether it is.
const SAFE_WEIGHT: usize = 20_000;

/// In bytes.
const SHORT_TEXT: usize = 4096;
const FEW_USES: usize = 32;

impl LazyRegex {
    pub fn new(source: &str) -> Result<LazyRegex, String> {
        if weight(&parse(source)?) > SAFE_WEIGHT {
            compile(source)?;
        }
        Ok(LazyRegex {
            source: source.into(),
            uses: 0.into(),
            kept_answer: OnceLock::new(),
            compiled: OnceLock::new(),
        })
    }

    pub fn as_str(&self) -> &str {
        &self.source
    }

    /// Texts that every match holds.
    pub fn literals(&self) -> Vec<String> {
        let Ok(hir) = parse(&self.source) else {
            return Vec::new();
        };
        parts(&hir)
            .iter()
            .filter_map(plain_text)
            .map(str::to_owned)
            .collect()
    }

    pub fn is_match(&self, text: &str) -> bool {
        self.find(text).is_some()
    }

    /// As [`LazyRegex::find`], for a text that will be asked about again. Only the answer for the
    /// first short text is kept.
    pub fn find_and_keep(&self, text: &str) -> Option<usize> {
        if text.len() <= SHORT_TEXT {
            self.kept_answer.get_or_init(|| {
                Box::new(Answer {
                    text: text.into(),
                    start: self.find(text),
                })
            });
        }
        self.find(text)
    }

    /// Where the first match starts.
    fn find(&self, text: &str) -> Option<usize> {
        if let Some(answer) = self.kept_answer.get()
            && *answer.text == *text
        {
            return answer.start;
        }
        if text.len() <= SHORT_TEXT
            && self.uses.fetch_add(1, Ordering::Relaxed) < FEW_USES
            && let Some(engine) = self.engine_for_one_use(text)
        {
            return engine
                .find(&mut engine.create_cache(), text)
                .map(|found| found.start());
        }
        let compiled = self
            .compiled
            .get_or_init(|| compile(&self.source).ok().map(Box::new));
        compiled.as_ref()?.find(text).map(|found| found.start())
    }

    /// The engine that is quickest to build, which is then not worth keeping. `None` if the regex
    /// cannot be built without Unicode, as `\pL` cannot, and nothing here turned Unicode on.
    fn engine_for_one_use(&self, text: &str) -> Option<PikeVM> {
        // If the regex and the text are both ASCII, Unicode changes nothing but the time to
        // compile. But an escape can name a letter such as the kelvin sign, which folds to ASCII.
        let has_escapes = [r"\x", r"\u", r"\U"]
            .iter()
            .any(|escape| self.source.contains(escape));
        let unicode = has_escapes || !text.is_ascii() || !self.source.is_ascii();
        let syntax = syntax::Config::new().unicode(unicode).utf8(unicode);
        let captures = thompson::WhichCaptures::Implicit;
        let nfa = thompson::Config::new()
            .utf8(unicode)
            .which_captures(captures);
        PikeVM::builder()
            .syntax(syntax)
            .thompson(nfa)
            .build(&self.source)
            .ok()
    }
}

impl fmt::Debug for LazyRegex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source.fmt(f)
    }
}

pub fn parse(source: &str) -> Result<Hir, String> {
    regex_syntax::parse(source).map_err(|error| match error {
        regex_syntax::Error::Parse(error) => error.kind().to_string(),
        regex_syntax::Error::Translate(error) => error.kind().to_string(),
        other => other.to_string(),
    })
}

pub fn compile(source: &str) -> Result<Regex, String> {
    parse(source)?;
    RegexBuilder::new(source)
        .size_limit(limits::REGEX)
        .build()
        .map_err(describe_error)
}

pub fn describe_error(error: regex::Error) -> String {
    match error {
        regex::Error::CompiledTooBig(_) => {
            format!(
                "compiled, it exceeds the limit of {}",
                limits::describe(limits::REGEX)
            )
        }
        other => other.to_string(),
    }
}

/// The parts of a regex that follow one another.
pub fn parts(hir: &Hir) -> &[Hir] {
    match hir.kind() {
        HirKind::Concat(parts) => parts,
        _ => std::slice::from_ref(hir),
    }
}

/// The text, if the regex matches nothing else.
pub fn plain_text(hir: &Hir) -> Option<&str> {
    match hir.kind() {
        HirKind::Literal(literal) => str::from_utf8(&literal.0).ok(),
        _ => None,
    }
}

/// An estimate of the compiled size, in units of up to some hundred bytes.
fn weight(hir: &Hir) -> usize {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => 1,
        HirKind::Literal(literal) => literal.0.len(),
        HirKind::Class(Class::Unicode(class)) => class.ranges().len() + 8,
        HirKind::Class(Class::Bytes(class)) => class.ranges().len() + 1,
        HirKind::Capture(capture) => weight(&capture.sub).saturating_add(2),
        HirKind::Repetition(repetition) => {
            let copies = repetition.max.unwrap_or(repetition.min).max(1) as usize;
            weight(&repetition.sub)
                .saturating_add(1)
                .saturating_mul(copies)
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            parts.iter().map(weight).fold(1, usize::saturating_add)
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn an_oversized_regex_is_refused_with_the_limit() {
        assert!(
            LazyRegex::new(r"(\w{100}){100}")
                .unwrap_err()
                .contains("10 MiB")
        );
    }

    #[test]
    fn case_folding_stays_unicodes_on_ascii_text() {
        assert!(LazyRegex::new(r"(?i)\x{212a}").unwrap().is_match("k"));
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn both_engines_give_the_same_answer(
            pieces in prop::collection::vec(prop::sample::select(vec![
                "a", "K", "é", "^", "$", ".", "*", "|", r"\d", r"\w", r"\s", r"\b", r"\W",
                "(?i)", "(?m)", "[^a]", r"\n", r"\x{212a}", r"\xe9", r"\pL",
            ]), 0..5),
            text in "[akKé1 \n\x0b\x1c]{0,4}",
        ) {
            let source = pieces.concat();
            if let Ok(plain) = regex::Regex::new(&source) {
                let search = LazyRegex::new(&source).unwrap();
                for _ in 0..=FEW_USES {
                    prop_assert_eq!(search.is_match(&text), plain.is_match(&text));
                }
            }
        }
    }
}
