//! Results that probably have one cause. A group only shapes what people read, and never a verdict.

use super::JudgedTest;

/// At least one test, in the order of the reports.
pub struct Group<'a> {
    pub tests: Vec<JudgedTest<'a>>,
}

impl<'a> Group<'a> {
    pub fn first(&self) -> &JudgedTest<'a> {
        &self.tests[0]
    }

    pub fn others(&self) -> &[JudgedTest<'a>] {
        &self.tests[1..]
    }

    pub fn of_one(test: JudgedTest<'a>) -> Group<'a> {
        Group { tests: vec![test] }
    }
}
