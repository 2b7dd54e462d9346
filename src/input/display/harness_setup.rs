//! What is known of the process that wrote a display.

use super::listing::Listing;
use crate::input::stream::HarnessKind;
use crate::manifest::ForbidRules;

/// How a harness was run, and the rules that hold for its tests.
#[derive(Clone, Copy)]
pub struct HarnessSetup<'a> {
    pub kind: HarnessKind,
    pub forbids: &'a ForbidRules<'a>,
    /// The tests that the harness was to run. With them, the display holds just one suite.
    pub listed: Option<&'a Listing>,
    pub is_captured: bool,
}

impl<'a> HarnessSetup<'a> {
    /// For text of which we know neither the harness nor the tests.
    pub fn unknown(forbids: &'a ForbidRules<'a>) -> HarnessSetup<'a> {
        HarnessSetup {
            kind: HarnessKind::Mixed,
            forbids,
            listed: None,
            is_captured: true,
        }
    }

    /// The test, if the harness was to run only one.
    pub fn only_test(self) -> Option<&'a str> {
        if let [only] = self.listed?.names() {
            Some(only)
        } else {
            None
        }
    }
}
