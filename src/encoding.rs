//! Text files as editors and shells save them.

use std::io::{self, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scheme {
    Utf8,
    Utf16Le,
    Utf16Be,
}

/// How a file was saved, so that it can be written back in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    scheme: Scheme,
    bom: bool,
}

/// Bytes that are no text in their encoding.
#[derive(Debug, PartialEq)]
pub struct Undecodable {
    pub line: usize,
    pub cause: String,
}

impl Undecodable {
    /// `decoded` is the text up to the fault, in UTF-8.
    fn after(decoded: impl AsRef<[u8]>, cause: &str) -> Undecodable {
        Undecodable {
            line: 1 + memchr::memchr_iter(b'\n', decoded.as_ref()).count(),
            cause: cause.to_owned(),
        }
    }
}

impl Encoding {
    pub const UTF8: Encoding = Encoding {
        scheme: Scheme::Utf8,
        bom: false,
    };

    /// Without a byte-order mark, UTF-16 shows in the zero half of the first character.
    fn detect(start: &[u8]) -> Encoding {
        let (scheme, bom) = match start {
            [0xef, 0xbb, 0xbf, ..] => (Scheme::Utf8, true),
            [0xff, 0xfe, ..] => (Scheme::Utf16Le, true),
            [0xfe, 0xff, ..] => (Scheme::Utf16Be, true),
            [1..=0xff, 0, ..] => (Scheme::Utf16Le, false),
            [0, 1..=0xff, ..] => (Scheme::Utf16Be, false),
            _ => (Scheme::Utf8, false),
        };
        Encoding { scheme, bom }
    }

    fn bom_len(self) -> usize {
        self.encode("").len()
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = format!("{}{text}", if self.bom { "\u{feff}" } else { "" });
        match self.scheme {
            Scheme::Utf8 => text.into_bytes(),
            Scheme::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Scheme::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

/// Decodes a whole file, and never guesses a code page.
pub fn decode(bytes: &[u8]) -> Result<(String, Encoding), Undecodable> {
    let encoding = Encoding::detect(bytes);
    let body = &bytes[encoding.bom_len()..];
    let text = match encoding.scheme {
        Scheme::Utf8 => decode_utf8(body)?,
        Scheme::Utf16Le => decode_utf16(body, u16::from_le_bytes)?,
        Scheme::Utf16Be => decode_utf16(body, u16::from_be_bytes)?,
    };
    Ok((text, encoding))
}

fn decode_utf8(bytes: &[u8]) -> Result<String, Undecodable> {
    let error = match str::from_utf8(bytes) {
        Ok(text) => return Ok(text.to_owned()),
        Err(error) => error,
    };
    let (valid, rest) = bytes.split_at(error.valid_up_to());
    let cause = format!(
        "byte 0x{:02X} is not UTF-8, so the file is probably in a legacy code page such as \
         Windows-1252",
        rest[0]
    );
    Err(Undecodable::after(valid, &cause))
}

fn decode_utf16(bytes: &[u8], to_unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    for decoded in char::decode_utf16(pairs.iter().copied().map(to_unit)) {
        match decoded {
            Ok('\0') => return Err(Undecodable::after(&text, "the file is UTF-32 or binary")),
            Ok(c) => text.push(c),
            Err(_) => return Err(Undecodable::after(&text, "the file is damaged UTF-16")),
        }
    }
    if !odd_byte.is_empty() {
        let cause = "the UTF-16 file ends in half a character";
        return Err(Undecodable::after(&text, cause));
    }
    Ok(text)
}

/// A stream as UTF-8 without a byte-order mark. Damage is passed on, since logs hold raw bytes.
pub fn as_utf8<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    let encoding = Encoding::detect(&start);
    let input = io::Cursor::new(start.split_off(encoding.bom_len())).chain(input);
    let utf16 = match encoding.scheme {
        Scheme::Utf8 => return Ok(Box::new(input)),
        Scheme::Utf16Le => UTF_16LE,
        Scheme::Utf16Be => UTF_16BE,
    };
    Ok(Box::new(
        DecodeReaderBytesBuilder::new()
            .encoding(Some(utf16))
            .build(input),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_comes_back_whole_and_streamed() {
        let text = "a = 'é🦀'\r\n".repeat(20_000);
        for scheme in [Scheme::Utf8, Scheme::Utf16Le, Scheme::Utf16Be] {
            for bom in [false, true] {
                let encoding = Encoding { scheme, bom };
                let bytes = encoding.encode(&text);
                assert!(
                    decode(&bytes) == Ok((text.clone(), encoding)),
                    "{encoding:?}"
                );
                assert!(io::read_to_string(as_utf8(&bytes[..]).unwrap()).unwrap() == text);
            }
        }
    }

    #[test]
    fn a_code_page_is_named_with_its_line() {
        let error = decode(b"[tests]\na = 'caf\xe9'").unwrap_err();
        assert_eq!(error.line, 2);
        assert!(error.cause.contains("0xE9") && error.cause.contains("code page"));
    }
}
