//! The sizes past which input is refused or cut.

const MIB: usize = 1024 * 1024;

/// Bytes of one manifest.
pub const MANIFEST: usize = 64 * MIB;
/// Keys and items of one manifest. Parsed, each can take more than a kilobyte.
pub const MANIFEST_ITEMS: usize = 1_000_000;
/// Bytes of a log in text, which is read whole.
pub const LOG: usize = 128 * MIB;
/// Lines of such a log.
pub const LOG_LINES: usize = 3_000_000;
/// Bytes of a JSON report or a JUnit file, which are read whole.
pub const DOCUMENT: usize = 512 * MIB;
/// Tests in such a file.
pub const DOCUMENT_TESTS: usize = 2_000_000;
/// Bytes of one compiled regex.
pub const REGEX: usize = 10 * MIB;
/// Bytes of one line of input.
pub const LINE: usize = 256 * MIB;
/// Bytes of a message, or of the rest of a test's output, that a pin can answer for.
pub const EVIDENCE: usize = 32 * MIB;
/// Kept from each end of a test's output.
pub const OUTPUT_END: usize = MIB / 2;

/// Such as `64 MiB`.
pub fn describe(limit: usize) -> String {
    format!("{} MiB", limit / MIB)
}
