//! The arguments that a report's suggested commands must repeat.

use std::path::PathBuf;

use super::Common;
use crate::report::SuggestedCommands;
use crate::run::cargo::{CargoArgs, TestTool};

impl Common {
    /// For results that come from running the tests.
    pub fn suggestions_for_run(&self, args: &CargoArgs, tool: TestTool) -> SuggestedCommands {
        let mut same_results = args.words();
        if tool == TestTool::Nextest {
            same_results.insert(0, "--nextest".to_owned());
        }
        SuggestedCommands {
            same_results,
            ignored: args.test_args.ignored.clone(),
            ..self.suggestions(&args.build_flags(tool))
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
        let mut same_results = Vec::new();
        for file in files {
            same_results.extend(["--from".to_owned(), file.display().to_string()]);
        }
        if complete {
            same_results.push("--complete".to_owned());
        }
        same_results.extend(args.words());
        SuggestedCommands {
            same_results,
            is_saved: true,
            ..self.suggestions(args)
        }
    }

    fn suggestions(&self, build: &CargoArgs) -> SuggestedCommands {
        let manifest = match &self.xfail_file {
            Some(path) => vec!["--xfail-file".into(), path.display().to_string()],
            None => Vec::new(),
        };
        SuggestedCommands {
            manifest,
            build: build.words(),
            ..SuggestedCommands::default()
        }
    }
}
