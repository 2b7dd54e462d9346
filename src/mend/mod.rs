//! Mending: changing the manifest until it agrees with the results, for `bless` and `prune`.
//!
//! One edit can uncover another entry, as when a name is dropped and a pattern then decides its
//! test. To predict that would be to write the judge a second time. So edits are planned and
//! applied in rounds, and each round parses and judges the text that the last one wrote. The text
//! that is returned is thus known to parse, and to agree with the results.

mod case;
mod edit;
mod round;
mod scoping;

use anyhow::{Result, anyhow, bail};

use crate::judge::{Judge, JudgedRun};
use crate::manifest::{Manifest, ManifestFile};
use crate::outcome::Verdict;
use crate::pin::PinBuilder;
use edit::Editor;

/// The keys that `bless` gives its new entries, each with the value that the user gave.
pub type Tracking<'a> = [(&'static str, Option<&'a str>)];

const MAX_ROUNDS: usize = 12;

/// The sources after `bless`, which has tracking keys for new entries, or after `prune`.
pub fn mend(judged: &JudgedRun, bless: Option<&Tracking>) -> Result<Vec<ManifestFile>> {
    mend_from_round(0, judged, bless, &PinBuilder::new(&judged.results.roots))
}

fn mend_from_round(
    number: usize,
    judged: &JudgedRun,
    bless: Option<&Tracking>,
    pins: &PinBuilder,
) -> Result<Vec<ManifestFile>> {
    let mut sources = judged.manifest().sources.clone();
    let texts = {
        let editor = Editor::new(judged.manifest());
        editor.apply(&round::plan(judged, &editor, bless, pins)?)
    };
    if number == MAX_ROUNDS || sources.iter().map(|source| &source.text).eq(&texts) {
        let is_left = |verdict: Verdict| {
            verdict == Verdict::Xpass || (bless.is_some() && verdict.is_unexpected())
        };
        if let Some(test) = judged.tests().find(|test| is_left(test.verdict)) {
            bail!(
                "no entry can agree with every result of `{}` in {}: it passes and fails, and `suite`, `when.platform` and \
                 `when.profile` do not tell the cases apart; list it by hand, perhaps with `flaky = true`. Nothing was written",
                test.name(),
                test.suite.id
            );
        }
        return Ok(sources);
    }
    for (source, text) in sources.iter_mut().zip(texts) {
        source.text = text;
    }
    let manifest = Manifest::parse_with_duplicates(sources).map_err(|errors| {
        let errors = crate::text::strip_ansi(&errors.to_string()).into_owned();
        anyhow!("the edit would leave a faulty manifest, so nothing was written:\n{errors}")
    })?;
    let judge = Judge::new(&manifest, None, judged.judge.today, judged.judge.commands);
    mend_from_round(number + 1, &JudgedRun::new(&judge, judged.results), bless, pins)
}

#[cfg(test)]
mod tests;
