//! The fewest edits that turn one list into another.

use std::hash::Hash;
use std::time::{Duration, Instant};

use similar::DiffOp;
use similar::algorithms::{Capture, Compact, Replace, myers};

/// Past the time limit the edits are still right, only coarser.
pub fn between<T: Eq + Hash>(old: &[T], new: &[T], limit: Duration) -> Vec<DiffOp> {
    let deadline = Some(Instant::now() + limit);
    // `similar::capture_diff` does the same, but has all of its algorithms compiled for each `T`.
    let mut hook = Compact::new(Replace::new(Capture::new()), old, new);
    let Ok(()) = myers::diff_deadline(&mut hook, old, 0..old.len(), new, 0..new.len(), deadline);
    hook.into_inner().into_inner().into_ops()
}
