//! A test's name → its function, and the assertions that it is sure to hold.

use std::collections::{HashSet, VecDeque};

use super::scan::{Call, ItemMacro};
use super::source_index::{AssertionSite, Located, SourceIndex};
use crate::outcome::SuiteId;
use crate::outcome::name::MAIN;

/// What the source says of a test.
pub struct TestSource {
    pub is_known: bool,
    pub should_panic: bool,
    /// Its own assertions or, with none, those of the helpers that it calls.
    pub assertions: Vec<AssertionSite>,
}

impl TestSource {
    /// Where several functions could be the test, this has only what is true of them all.
    pub fn find(index: &SourceIndex, suite: &SuiteId, test: &str) -> TestSource {
        let search = SuiteSearch { index, suite };
        let functions = search.test_functions(test);
        let assertions: Vec<_> = functions
            .iter()
            .map(|function| search.assertions(*function))
            .collect();
        TestSource {
            is_known: !functions.is_empty(),
            should_panic: functions
                .iter()
                .any(|function| function.definition.should_panic),
            assertions: if assertions.iter().any(Vec::is_empty) {
                Vec::new()
            } else {
                assertions.concat()
            },
        }
    }
}

/// Looks things up in the sources of one suite.
struct SuiteSearch<'a> {
    index: &'a SourceIndex,
    suite: &'a SuiteId,
}

impl<'a> SuiteSearch<'a> {
    fn test_functions(&self, test: &str) -> Vec<Located<'a>> {
        let path: Vec<_> = test
            .split("::")
            .map(|segment| segment.trim_start_matches("r#"))
            .collect();
        // rstest and its like put a function's cases in a module of its name.
        for end in (0..path.len()).rev() {
            let named = self.index.named(self.suite, Some(path[end]));
            let functions: Vec<_> = named
                .filter(|found| found.definition.is_test || test == MAIN)
                .filter(|found| found.definition.in_macro.is_none())
                .filter(|found| found.module().eq(path[..end].iter().copied()))
                .collect();
            if !functions.is_empty() {
                return functions;
            }
        }
        self.generated_functions(&path)
    }

    /// The test functions inside the macros that were called with a part of the test's name.
    fn generated_functions(&self, path: &[&str]) -> Vec<Located<'a>> {
        let mut functions = Vec::new();
        for owner in self.index.modules(self.suite) {
            for call in &self.index.scan_of(owner).item_macros {
                let module = owner.module.iter().chain(&call.module);
                let module: Vec<_> = module.map(String::as_str).collect();
                if let Some(rest) = path.strip_prefix(&module[..]) {
                    functions.extend(self.generated_by(call, rest));
                }
            }
        }
        functions
    }

    /// `path` starts from the module in which the macro is called.
    fn generated_by(&self, call: &ItemMacro, path: &[&str]) -> Vec<Located<'a>> {
        let Some((name, modules)) = path.split_last() else {
            return Vec::new();
        };
        // Either an argument names the function, or the macro's own text does.
        let by_argument = self
            .tests_in_macro(call, None)
            .filter(|_| call.mentions(name));
        let by_text = self
            .tests_in_macro(call, Some(name))
            .filter(|_| modules.first().is_none_or(|module| call.mentions(module)));
        by_argument.chain(by_text).collect()
    }

    fn tests_in_macro(
        &self,
        call: &ItemMacro,
        name: Option<&str>,
    ) -> impl Iterator<Item = Located<'a>> {
        self.index.named(self.suite, name).filter(|found| {
            found.definition.is_test && found.definition.in_macro.as_ref() == Some(&call.name)
        })
    }

    /// Those of the function itself or, if it has none, of the nearest helper that has some.
    fn assertions(&self, function: Located<'a>) -> Vec<AssertionSite> {
        let mut queue = VecDeque::from([function]);
        let mut seen = HashSet::new();
        while let Some(found) = queue.pop_front() {
            let own = self.index.own_assertions(found);
            if !own.is_empty() {
                return own;
            }
            for call in &found.definition.calls {
                if let Some(helper) = self.callee(found, call)
                    && seen.insert(std::ptr::from_ref(helper.definition))
                {
                    queue.push_back(helper);
                }
            }
        }
        Vec::new()
    }

    /// It is found by name alone, so only where that leaves no doubt.
    fn callee(&self, caller: Located, call: &Call) -> Option<Located<'a>> {
        let all: Vec<_> = self
            .index
            .named(self.suite, Some(&call.name))
            .filter(|found| found.definition.is_macro == call.is_macro)
            .filter(|found| !found.definition.is_method && !found.definition.is_test)
            .collect();
        let near: Vec<_> = all
            .iter()
            .copied()
            .filter(|found| is_in_named_module(*found, caller, call))
            .collect();
        match (&near[..], &all[..]) {
            ([only], _) => Some(*only),
            ([], [only]) if call.qualifier.is_none() => Some(*only),
            _ => None,
        }
    }
}

/// Whether a definition is in the module to which the call's path points.
fn is_in_named_module(found: Located, caller: Located, call: &Call) -> bool {
    match call.qualifier.as_deref() {
        None | Some("self") => found.module().eq(caller.module()),
        Some("super") => found.module().rev().eq(caller.module().rev().skip(1)),
        Some("crate") => found.module().next().is_none(),
        qualifier => found.module().next_back() == qualifier,
    }
}
