//! What is known of the process that wrote a display.

use super::listing::Listing;
use crate::input::stream::HarnessKind;
use crate::manifest::ForbidRules;

#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub kind: HarnessKind,
    pub forbids: &'a ForbidRules<'a>,
    /// The tests that it was to run. With them, the display holds just one suite.
    pub listed: Option<&'a Listing>,
    pub is_captured: bool,
}

impl<'a> Writer<'a> {
    /// The test, if it was to run only one.
    pub fn only_test(self) -> Option<&'a str> {
        if let [only] = self.listed?.names() {
            Some(only)
        } else {
            None
        }
    }
}
