//! What a suite records of a test that has a `[[cases]]` rule.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CutTest {
    /// The regexes that cut it.
    pub rule: String,
    /// Why its cases are not known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap: Option<CaseGap>,
    /// It was given a filter, which it may have held against its cases.
    #[serde(
        default,
        rename = "filtered",
        skip_serializing_if = "std::ops::Not::not"
    )]
    pub is_filtered: bool,
    /// The run cannot say whether a listed case without a result is fixed.
    #[serde(skip)]
    pub leaves_cases_unchecked: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CaseGap {
    /// The input has only what a harness captured, or nothing.
    NoOutput,
    TooMuchOutput,
    /// It was saved as another rule had cut it.
    OtherRule,
}
