//! Whatever a test prints goes through reading, pinning, judging and every format.

use std::path::PathBuf;

use clap::ValueEnum;
use proptest::prelude::*;

use super::*;
use crate::exit::Exit;
use crate::judge::tests::{judge_of, on, results};
use crate::manifest::Manifest;
use crate::mend::tests::Command;
use crate::outcome::extract::tests::any_output;
use crate::outcome::{Results, Suite, SuiteId, TestResult, extract};

fn failing_with(output: &str) -> Results {
    let tests = vec![TestResult::new(
        "t",
        extract::from_libtest("t", output, None).into(),
    )];
    results(vec![Suite {
        tests,
        ..Suite::new(SuiteId::parse("p"), on("linux"))
    }])
}

fn report_in_every_format(manifest: &Manifest, results: &Results) -> Exit {
    let options = ReportOptions {
        is_on_terminal: false,
        verbosity: Verbosity::Normal,
        show_xfail: true,
        xfail_as: None,
        width: 80,
        suggestions: SuggestedCommands::default(),
        root: PathBuf::new(),
    };
    let judge = judge_of(manifest);
    let judged = JudgedRun::new(&judge, results);
    for format in Format::value_variants() {
        write(*format, &judged, &options, &mut io::sink()).unwrap();
    }
    judged.exit()
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn any_output_can_be_pinned_and_any_other_reported(
        first in any_output(),
        second in any_output(),
    ) {
        prop_assume!(first.len() < 700);
        let blessed = Command::Bless.apply("", &failing_with(&first));
        prop_assume!(!blessed.contains(".from"));
        let manifest = Manifest::from_text(&blessed).unwrap();
        prop_assert_eq!(report_in_every_format(&manifest, &failing_with(&first)), Exit::AsExpected);
        report_in_every_format(&manifest, &failing_with(&second));
    }
}
