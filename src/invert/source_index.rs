//! The source files of the suites: which assertions there are, and which test holds which.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use serde::Serialize;

use super::reverse::{self, Reversal};
use super::scan::{self, Assertion, Call, Child, Definition, Scan};
use crate::outcome::SuiteId;
use crate::outcome::name::with_slashes;

/// An assertion, for a report.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct AssertionSite {
    pub file: String,
    pub line: usize,
    pub source: String,
}

/// What the source says of a test.
pub struct TestSource {
    pub is_known: bool,
    pub should_panic: bool,
    /// Its own assertions or, with none, those of the helpers that it calls.
    pub assertions: Vec<AssertionSite>,
}

struct File {
    text: String,
    scan: Scan,
}

/// A file as a module of one suite.
struct ModuleFile {
    path: PathBuf,
    module: Vec<String>,
}

#[derive(Clone, Copy)]
struct Located<'a> {
    owner: &'a ModuleFile,
    definition: &'a Definition,
}

impl Located<'_> {
    fn module(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.owner
            .module
            .iter()
            .chain(&self.definition.module)
            .map(String::as_str)
    }
}

/// The index of a file in its suite, and of a definition in that file.
type DefinitionId = (usize, usize);

/// The scanned source files of every suite.
#[derive(Default)]
pub struct SourceIndex {
    root: PathBuf,
    /// Whether `debug_assert!` is sure to be active.
    is_debug: bool,
    files: BTreeMap<PathBuf, File>,
    suites: HashMap<SuiteId, Vec<ModuleFile>>,
    /// For each suite and name, the definitions that bear it.
    names: HashMap<(SuiteId, Option<String>), Vec<DefinitionId>>,
    /// Found on first use, when all the files are there.
    constant_macros: OnceCell<HashSet<String>>,
}

impl SourceIndex {
    pub fn new(root: &Path, is_debug: bool) -> SourceIndex {
        SourceIndex {
            root: root.to_owned(),
            is_debug,
            ..SourceIndex::default()
        }
    }

    /// Adds a target's modules. A file is test code or not as its first target has it, so libraries
    /// go first.
    pub fn add(
        &mut self,
        suite: SuiteId,
        root_file: &Path,
        test_code: bool,
        read: &dyn Fn(&Path) -> Option<String>,
    ) {
        let mut modules = Vec::new();
        // With whether the file's modules are beside it, and not in a folder of its name.
        let mut queue = vec![(normalise(root_file), Vec::new(), test_code, true)];
        while let Some((path, module, test_code, owns_folder)) = queue.pop() {
            if !self.files.contains_key(&path) {
                let Some(text) = read(&path) else { continue };
                self.files.insert(
                    path.clone(),
                    File {
                        scan: scan::scan(&text, test_code),
                        text,
                    },
                );
            }
            // A module that includes itself behind a `cfg` must not be followed for ever.
            if modules
                .iter()
                .filter(|owner: &&ModuleFile| owner.path == path)
                .count()
                >= 64
            {
                continue;
            }
            let scan = &self.files[&path].scan;
            for child in &scan.children {
                let module: Vec<_> = module
                    .iter()
                    .chain(&child.module)
                    .chain(&child.name)
                    .cloned()
                    .collect();
                let files = candidates(&path, owns_folder, child).into_iter();
                queue.extend(files.map(|(file, owns_folder)| {
                    (
                        normalise(&file),
                        module.clone(),
                        child.test_code,
                        owns_folder,
                    )
                }));
            }
            for (position, definition) in scan.definitions.iter().enumerate() {
                self.names
                    .entry((suite.clone(), definition.name.clone()))
                    .or_default()
                    .push((modules.len(), position));
            }
            modules.push(ModuleFile { path, module });
        }
        self.suites.insert(suite, modules);
    }

    /// The new text of each file that has assertions. Those at `failing` become ones that pass.
    pub fn reversed(&self, failing: &[AssertionSite]) -> impl Iterator<Item = (&Path, String)> {
        let files = self
            .files
            .iter()
            .filter(|(_, file)| !file.scan.assertions.is_empty());
        files.map(move |(path, file)| {
            let at_run_time = file
                .scan
                .assertions
                .iter()
                .filter(|assertion| !self.is_constant(assertion));
            let assertions = at_run_time.map(|assertion| {
                let fails = failing.contains(&self.site(path, assertion));
                (
                    assertion,
                    if fails {
                        Reversal::Pass
                    } else {
                        Reversal::Fail
                    },
                )
            });
            (&**path, reverse::reverse(&file.text, assertions))
        })
    }

    /// The macros that the compiler evaluates, and those that they call.
    fn find_constant_macros(&self) -> HashSet<String> {
        let scans = || self.files.values().map(|file| &file.scan);
        let mut queue: Vec<&str> = scans()
            .flat_map(|scan| &scan.constant_macros)
            .map(String::as_str)
            .collect();
        let mut constant = HashSet::new();
        while let Some(name) = queue.pop() {
            if constant.insert(name.to_owned()) {
                let definitions = scans()
                    .flat_map(|scan| &scan.definitions)
                    .filter(|definition| {
                        definition.is_macro && definition.name.as_deref() == Some(name)
                    });
                let calls = definitions.flat_map(|definition| &definition.calls);
                queue.extend(calls.filter(|call| call.is_macro).map(|call| &*call.name));
            }
        }
        constant
    }

    fn site(&self, path: &Path, assertion: &Assertion) -> AssertionSite {
        AssertionSite {
            file: with_slashes(
                &path
                    .strip_prefix(&self.root)
                    .unwrap_or(path)
                    .to_string_lossy(),
            ),
            line: assertion.line,
            source: reverse::one_line(&self.files[path].text[assertion.range.clone()]),
        }
    }

    /// The assertion that a panic at this place came from.
    pub fn assertion_at(&self, file: &str, line: usize) -> Option<AssertionSite> {
        let (path, file) = self
            .files
            .get_key_value(&normalise(&self.root.join(file)))?;
        let spans = |assertion: &&Assertion| {
            (assertion.line..assertion.line + file.text[assertion.range.clone()].lines().count())
                .contains(&line)
        };
        file.scan
            .assertions
            .iter()
            .rfind(spans)
            .map(|assertion| self.site(path, assertion))
    }

    fn named(
        &self,
        suite: &SuiteId,
        name: Option<&str>,
    ) -> impl Iterator<Item = Located<'_>> + use<'_> {
        let modules = self.suites.get(suite).map_or(&[][..], Vec::as_slice);
        self.names
            .get(&(suite.clone(), name.map(str::to_owned)))
            .into_iter()
            .flatten()
            .map(move |&(owner, definition)| Located {
                owner: &modules[owner],
                definition: &self.files[&modules[owner].path].scan.definitions[definition],
            })
    }

    /// Where several functions could be the test, only what is true of them all.
    pub fn body(&self, suite: &SuiteId, test: &str) -> TestSource {
        let path: Vec<_> = test
            .split("::")
            .map(|segment| segment.trim_start_matches("r#"))
            .collect();
        // rstest and its like put a function's cases in a module of its name.
        let written = (0..path.len()).rev().map(|end| {
            let is_it = |found: &Located| {
                let is_test = found.definition.is_test || test == crate::outcome::name::MAIN;
                is_test
                    && found.definition.in_macro.is_none()
                    && found.module().eq(path[..end].iter().copied())
            };
            self.named(suite, Some(path[end]))
                .filter(is_it)
                .collect::<Vec<_>>()
        });
        let functions = written
            .into_iter()
            .find(|functions| !functions.is_empty())
            .unwrap_or_else(|| self.generated(suite, &path));
        let assertions: Vec<_> = functions
            .iter()
            .map(|function| self.assertions(suite, *function))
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

    /// The test functions inside the macros that were called with a part of the test's name.
    fn generated(&self, suite: &SuiteId, path: &[&str]) -> Vec<Located<'_>> {
        let mut functions = Vec::new();
        for owner in self.suites.get(suite).into_iter().flatten() {
            for invocation in &self.files[&owner.path].scan.invocations {
                let module: Vec<_> = owner
                    .module
                    .iter()
                    .chain(&invocation.module)
                    .map(String::as_str)
                    .collect();
                let rest = path.strip_prefix(&module[..]).unwrap_or_default();
                let Some((name, modules)) = rest.split_last() else {
                    continue;
                };
                let mentions = |word: &str| invocation.words.iter().any(|given| given == word);
                let by_argument = self.named(suite, None).filter(|_| mentions(name));
                let by_text = self
                    .named(suite, Some(name))
                    .filter(|_| modules.first().is_none_or(|module| mentions(module)));
                functions.extend(by_argument.chain(by_text).filter(|found| {
                    found.definition.is_test
                        && found.definition.in_macro.as_ref() == Some(&invocation.name)
                }));
            }
        }
        functions
    }

    fn assertions(&self, suite: &SuiteId, function: Located) -> Vec<AssertionSite> {
        let (mut queue, mut seen) = (std::collections::VecDeque::from([function]), HashSet::new());
        while let Some(found) = queue.pop_front() {
            let path = &found.owner.path;
            let all = &self.files[path].scan.assertions;
            let own = found.definition.assertions.iter().map(|index| &all[*index]);
            let own: Vec<_> = own
                .filter(|assertion| self.is_debug || !assertion.name.starts_with("debug_"))
                .filter(|assertion| !found.definition.is_macro || !self.is_constant(assertion))
                .map(|assertion| self.site(path, assertion))
                .collect();
            if !own.is_empty() {
                return own;
            }
            let helpers = found
                .definition
                .calls
                .iter()
                .filter_map(|call| self.callee(suite, found, call));
            queue.extend(
                helpers.filter(|helper| seen.insert(std::ptr::from_ref(helper.definition))),
            );
        }
        Vec::new()
    }

    fn is_constant(&self, assertion: &Assertion) -> bool {
        let constant = self
            .constant_macros
            .get_or_init(|| self.find_constant_macros());
        assertion
            .in_macro
            .as_ref()
            .is_some_and(|name| constant.contains(name))
    }

    /// By name alone, so only where that leaves no doubt.
    fn callee(&self, suite: &SuiteId, caller: Located, call: &Call) -> Option<Located<'_>> {
        let is_callable = |found: &Located| {
            found.definition.is_macro == call.is_macro
                && !found.definition.is_method
                && !found.definition.is_test
        };
        let all: Vec<_> = self
            .named(suite, Some(&call.name))
            .filter(is_callable)
            .collect();
        let near: Vec<_> = all
            .iter()
            .copied()
            .filter(|found| match call.qualifier.as_deref() {
                None | Some("self") => found.module().eq(caller.module()),
                Some("super") => found.module().rev().eq(caller.module().rev().skip(1)),
                Some("crate") => found.module().next().is_none(),
                qualifier => found.module().next_back() == qualifier,
            })
            .collect();
        match (&near[..], &all[..]) {
            ([only], _) => Some(*only),
            ([], [only]) if call.qualifier.is_none() => Some(*only),
            _ => None,
        }
    }
}

/// The files that a module or an `include!` may be, each with whether it owns its folder.
fn candidates(parent: &Path, owns_folder: bool, child: &Child) -> Vec<(PathBuf, bool)> {
    let beside = parent.parent().unwrap_or(parent);
    let mut below = if owns_folder {
        beside.to_owned()
    } else {
        parent.with_extension("")
    };
    below.extend(&child.module);
    match (&child.name, &child.path) {
        (Some(_), Some(path)) if !child.module.is_empty() => vec![(below.join(path), true)],
        (_, Some(path)) => vec![(beside.join(path), true)],
        (Some(name), None) => {
            vec![
                (below.join(format!("{name}.rs")), false),
                (below.join(name).join("mod.rs"), true),
            ]
        }
        (None, None) => Vec::new(),
    }
}

fn normalise(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        if component == Component::ParentDir {
            _ = normal.pop()
        } else {
            normal.push(component)
        }
    }
    normal
}
