//! The arguments that a report's suggested commands must repeat.

use std::path::PathBuf;

use super::Common;
use crate::report::Advice;
use crate::run::cargo::CargoArgs;

impl Common {
    /// For results that come from running the tests.
    pub fn advice_for_run(&self, args: &CargoArgs, nextest: bool) -> Advice {
        let engine = if nextest { vec!["--nextest".to_owned()] } else { Vec::new() };
        let (same, ignored) = ([engine, args.words()].concat(), args.test_args.ignored.clone());
        Advice { same, ignored, ..self.advice(&args.build_flags(nextest)) }
    }

    /// For results that come from files, or from standard input if there are none.
    pub fn advice_for_saved(&self, args: &CargoArgs, files: &[PathBuf], complete: bool) -> Advice {
        let files = if files.is_empty() { &["FILE".into()] } else { files };
        let from = files.iter().flat_map(|file| ["--from".to_owned(), file.display().to_string()]);
        let same = from.chain(complete.then(|| "--complete".to_owned())).chain(args.words());
        Advice { same: same.collect(), is_saved: true, ..self.advice(args) }
    }

    fn advice(&self, build: &CargoArgs) -> Advice {
        let flag = |path: &PathBuf| ["--xfail-file".into(), path.display().to_string()];
        let manifest = self.xfail_file.iter().flat_map(flag).collect();
        Advice { manifest, build: build.words(), ..Advice::default() }
    }
}
