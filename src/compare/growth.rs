//! What the ratchet finds.

use crate::manifest::ManifestLine;

/// One edit that excuses more.
#[derive(Debug)]
pub struct Growth<'m> {
    pub message: String,
    /// The line of the new manifest that excuses more, unless the edit only took something away.
    pub place: Option<ManifestLine<'m>>,
    /// The line of the old manifest that was stricter.
    pub before: Option<ManifestLine<'m>>,
}
