//! Changing the numbers that a child's files get, so that a pin does not hold one.

use std::fs::File;

/// Low file descriptors, which a child does not inherit unless they are lent.
#[derive(Default)]
pub struct SpareDescriptors(Vec<File>);

/// While it lives, new processes inherit the spare descriptors, and their own start higher.
pub struct Loan<'a>(&'a SpareDescriptors);

impl SpareDescriptors {
    /// To be called early, while the lowest ones are free.
    pub fn reserve() -> SpareDescriptors {
        const COUNT: usize = if cfg!(unix) { 8 } else { 0 };
        SpareDescriptors(
            (0..COUNT)
                .filter_map(|_| File::open("/dev/null").ok())
                .collect(),
        )
    }

    pub fn lend(&self) -> Loan<'_> {
        self.0
            .iter()
            .for_each(|file| super::platform::set_inherited(file, true));
        Loan(self)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.0
            .0
            .iter()
            .for_each(|file| super::platform::set_inherited(file, false));
    }
}
