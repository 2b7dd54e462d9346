//! The source files of the suites: which assertions, functions and macros there are.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::module_files::{CandidateFile, normalise};
use super::reverse::{self, Reversal};
use super::scan::{Assertion, CodeKind, Definition, Scan};
use super::scanner;
use crate::outcome::SuiteId;
use crate::outcome::name::with_slashes;

/// A module that includes itself behind a `cfg` must not be followed for ever.
const MAX_MODULES_OF_A_FILE: usize = 64;

/// An assertion, for a report.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct AssertionSite {
    pub file: String,
    pub line: usize,
    pub source: String,
}

struct SourceFile {
    text: String,
    scan: Scan,
}

impl SourceFile {
    fn text_of(&self, assertion: &Assertion) -> &str {
        &self.text[assertion.range.clone()]
    }
}

/// A file as a module of one suite.
pub struct ModuleFile {
    path: PathBuf,
    pub module: Vec<String>,
}

/// A definition, with the file that holds it.
#[derive(Clone, Copy)]
pub struct Located<'a> {
    owner: &'a ModuleFile,
    pub definition: &'a Definition,
}

impl Located<'_> {
    /// The path of its module, from the suite's root.
    pub fn module(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.owner
            .module
            .iter()
            .chain(&self.definition.module)
            .map(String::as_str)
    }
}

struct DefinitionId {
    /// The index of a file in its suite.
    file: usize,
    /// The index of a definition in that file.
    definition: usize,
}

/// The scanned source files of every suite.
#[derive(Default)]
pub struct SourceIndex {
    root: PathBuf,
    /// Whether `debug_assert!` is sure to be active.
    is_debug: bool,
    files: BTreeMap<PathBuf, SourceFile>,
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
        code: CodeKind,
        read: &dyn Fn(&Path) -> Option<String>,
    ) {
        let mut modules: Vec<ModuleFile> = Vec::new();
        let mut queue = vec![CandidateFile::root(root_file, code)];
        while let Some(file) = queue.pop() {
            self.scan_if_new(&file, read);
            let Some(SourceFile { scan, .. }) = self.files.get(&file.path) else {
                continue;
            };
            let uses = modules.iter().filter(|module| module.path == file.path);
            if uses.count() >= MAX_MODULES_OF_A_FILE {
                continue;
            }
            for child in &scan.children {
                queue.extend(file.candidates_for(child));
            }
            for (index, definition) in scan.definitions.iter().enumerate() {
                let key = (suite.clone(), definition.name.clone());
                self.names.entry(key).or_default().push(DefinitionId {
                    file: modules.len(),
                    definition: index,
                });
            }
            let CandidateFile { path, module, .. } = file;
            modules.push(ModuleFile { path, module });
        }
        self.suites.insert(suite, modules);
    }

    fn scan_if_new(&mut self, file: &CandidateFile, read: &dyn Fn(&Path) -> Option<String>) {
        if !self.files.contains_key(&file.path)
            && let Some(text) = read(&file.path)
        {
            let scan = scanner::scan(&text, file.code);
            self.files
                .insert(file.path.clone(), SourceFile { text, scan });
        }
    }

    /// The new text of each file that has assertions. Those at `failing` become ones that pass.
    pub fn reversed(&self, failing: &[AssertionSite]) -> impl Iterator<Item = (&Path, String)> {
        self.files
            .iter()
            .filter(|(_, file)| !file.scan.assertions.is_empty())
            .map(move |(path, file)| (path.as_path(), self.reverse_file(path, file, failing)))
    }

    fn reverse_file(&self, path: &Path, file: &SourceFile, failing: &[AssertionSite]) -> String {
        let all = file.scan.assertions.iter();
        let at_run_time = all.filter(|assertion| !self.is_constant(assertion));
        let reversals = at_run_time.map(|assertion| {
            if failing.contains(&self.site(path, assertion)) {
                (assertion, Reversal::Pass)
            } else {
                (assertion, Reversal::Fail)
            }
        });
        reverse::reverse(&file.text, reversals)
    }

    /// Whether it stands in a macro that the compiler evaluates.
    fn is_constant(&self, assertion: &Assertion) -> bool {
        let constant = self
            .constant_macros
            .get_or_init(|| self.find_constant_macros());
        assertion
            .in_macro
            .as_ref()
            .is_some_and(|name| constant.contains(name))
    }

    /// The macros that the compiler evaluates, and those that they call.
    fn find_constant_macros(&self) -> HashSet<String> {
        let mut queue: Vec<&str> = self
            .files
            .values()
            .flat_map(|file| &file.scan.constant_macros)
            .map(String::as_str)
            .collect();
        let mut constant = HashSet::new();
        while let Some(name) = queue.pop() {
            if constant.insert(name.to_owned()) {
                queue.extend(self.macros_called_by(name));
            }
        }
        constant
    }

    fn macros_called_by(&self, name: &str) -> impl Iterator<Item = &str> {
        let all = self.files.values().flat_map(|file| &file.scan.definitions);
        let macros = all.filter(move |it| it.is_macro && it.name.as_deref() == Some(name));
        let calls = macros.flat_map(|definition| &definition.calls);
        calls.filter(|call| call.is_macro).map(|call| &*call.name)
    }

    fn site(&self, path: &Path, assertion: &Assertion) -> AssertionSite {
        let relative = path.strip_prefix(&self.root).unwrap_or(path);
        AssertionSite {
            file: with_slashes(&relative.to_string_lossy()),
            line: assertion.line,
            source: reverse::one_line(self.files[path].text_of(assertion)),
        }
    }

    /// The assertion that a panic at this place came from.
    pub fn assertion_at(&self, file: &str, line: usize) -> Option<AssertionSite> {
        let (path, file) = self
            .files
            .get_key_value(&normalise(&self.root.join(file)))?;
        let assertion = file.scan.assertions.iter().rfind(|assertion| {
            let end = assertion.line + file.text_of(assertion).lines().count();
            (assertion.line..end).contains(&line)
        })?;
        Some(self.site(path, assertion))
    }

    /// Those that stand in the definition itself, and are sure to be active and reversed.
    pub fn own_assertions(&self, found: Located) -> Vec<AssertionSite> {
        let all = &self.scan_of(found.owner).assertions;
        let own = found.definition.assertions.iter().map(|index| &all[*index]);
        own.filter(|assertion| self.is_debug || !assertion.name.starts_with("debug_"))
            .filter(|assertion| !found.definition.is_macro || !self.is_constant(assertion))
            .map(|assertion| self.site(&found.owner.path, assertion))
            .collect()
    }

    pub fn modules(&self, suite: &SuiteId) -> &[ModuleFile] {
        self.suites.get(suite).map_or(&[], Vec::as_slice)
    }

    pub fn scan_of(&self, module: &ModuleFile) -> &Scan {
        &self.files[&module.path].scan
    }

    /// The suite's definitions of this name. `None` gives those that a macro's argument names.
    pub fn named(
        &self,
        suite: &SuiteId,
        name: Option<&str>,
    ) -> impl Iterator<Item = Located<'_>> + use<'_> {
        let modules = self.modules(suite);
        let ids = self.names.get(&(suite.clone(), name.map(str::to_owned)));
        ids.into_iter().flatten().map(move |id| {
            let owner = &modules[id.file];
            let definition = &self.scan_of(owner).definitions[id.definition];
            Located { owner, definition }
        })
    }
}
