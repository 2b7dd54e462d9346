//! The one way from a job to results that may be judged: first runs, retries, rounds and samples
//! alike.
//!
//! An executor's results leave three doubts: how a test failed of which its harness says nothing,
//! whose output a `[[forbid]]` rule matched, and where a message ends. Each is removed by running
//! tests again. A doubt that stays is red. Last, a test with a `[[cases]]` rule is cut into its
//! cases.

mod bisect;
mod cases;
mod forbidden;
mod message_end;
#[cfg(test)]
pub mod scripted;
mod silent;
mod suite_run;
#[cfg(test)]
mod tests;

use anyhow::Result;

pub use bisect::bisect;
pub use suite_run::SuiteRun;

use super::job::{Job, Observed};

/// Runs the job. Each test that the job names gets a result, which is `Lost` if it gave none.
pub fn observe(run: &SuiteRun, job: &Job) -> Result<Observed> {
    let mut all = Observed::default();
    for part in cases::of_whole_tests(run, job).parts(run.kind()) {
        let mut observed = run.execute(&part)?;
        silent::explain(run, &part, &mut observed)?;
        forbidden::blame(run, &part, &mut observed)?;
        message_end::find(run, &part, &mut observed)?;
        all.append(observed);
    }
    cases::cut(run, job, &mut all);
    Ok(all)
}
