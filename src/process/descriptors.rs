//! Changing the numbers that a child's files get, so that a pin does not hold one.

use std::fs::File;

use super::platform;

/// Low file descriptors, which a child does not inherit unless they are lent.
#[derive(Default)]
pub struct SpareDescriptors {
    files: Vec<File>,
}

/// While it lives, new processes inherit the spare descriptors, and their own start higher.
pub struct Loan<'a> {
    files: &'a [File],
}

impl SpareDescriptors {
    /// To be called early, while the lowest descriptors are free.
    pub fn reserve() -> SpareDescriptors {
        const COUNT: usize = if cfg!(unix) { 8 } else { 0 };
        let files = (0..COUNT)
            .filter_map(|_| File::open("/dev/null").ok())
            .collect();
        SpareDescriptors { files }
    }

    pub fn lend(&self) -> Loan<'_> {
        for file in &self.files {
            platform::pass_to_children(file);
        }
        Loan { files: &self.files }
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        for file in self.files {
            platform::keep_from_children(file);
        }
    }
}
