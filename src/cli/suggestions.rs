//! The arguments that a report's suggested commands must repeat.

use std::path::PathBuf;

use super::Common;
use crate::report::SuggestedCommands;
use crate::run::cargo::CargoArgs;

impl Common {
    /// For results that come from running the tests.
    pub fn suggestions_for_run(&self, args: &CargoArgs, nextest: bool) -> SuggestedCommands {
        let engine = if nextest {
            vec!["--nextest".to_owned()]
        } else {
            Vec::new()
        };
        let (same_results, ignored) = (
            [engine, args.words()].concat(),
            args.test_args.ignored.clone(),
        );
        SuggestedCommands {
            same_results,
            ignored,
            ..self.suggestions(&args.build_flags(nextest))
        }
    }

    /// For results that come from files, or from standard input if there are none.
    pub fn suggestions_for_saved(
        &self,
        args: &CargoArgs,
        files: &[PathBuf],
        complete: bool,
    ) -> SuggestedCommands {
        let files = if files.is_empty() {
            &["FILE".into()]
        } else {
            files
        };
        let from = files
            .iter()
            .flat_map(|file| ["--from".to_owned(), file.display().to_string()]);
        let same_results = from
            .chain(complete.then(|| "--complete".to_owned()))
            .chain(args.words());
        SuggestedCommands {
            same_results: same_results.collect(),
            is_saved: true,
            ..self.suggestions(args)
        }
    }

    fn suggestions(&self, build: &CargoArgs) -> SuggestedCommands {
        let flag = |path: &PathBuf| ["--xfail-file".into(), path.display().to_string()];
        let manifest = self.xfail_file.iter().flat_map(flag).collect();
        SuggestedCommands {
            manifest,
            build: build.words(),
            ..SuggestedCommands::default()
        }
    }
}
