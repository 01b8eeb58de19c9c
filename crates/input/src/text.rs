//! Text from bytes, in the encodings that editors and shells write.

use std::borrow::Cow;

/// The bytes are not text in an encoding that can be recognised without guessing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// Most likely a legacy code page, which nothing in the file names.
    #[error("byte 0x{byte:02x} on line {line} is not UTF-8; save the file as UTF-8")]
    NotUtf8 {
        /// The first byte that is not UTF-8.
        byte: u8,
        /// Its line, counted from 1.
        line: usize,
    },
    /// The text starts as UTF-16 or UTF-32 and does not go on that way.
    #[error("the text starts as {0} but is cut short or damaged; save the file as UTF-8")]
    Damaged(&'static str),
}

/// Decodes UTF-8, UTF-16 or UTF-32 and drops byte-order marks. Line ends are left as they are.
///
/// UTF-16 without a mark is recognised when the text starts with an ASCII character, as JSON, TOML
/// and PEM do.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    let wide = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => return utf8(bytes).map(|text| text.trim_start_matches(MARK).into()),
    };
    Ok(wide.trim_start_matches(MARK).to_owned().into())
}

const MARK: char = '\u{feff}';

fn utf8(bytes: &[u8]) -> Result<&str, DecodeError> {
    str::from_utf8(bytes).map_err(|error| {
        let (good, bad) = bytes.split_at(error.valid_up_to());
        let line = 1 + good.iter().filter(|&&byte| byte == b'\n').count();
        DecodeError::NotUtf8 { byte: bad[0], line }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (units, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
    text.ok().filter(|_| rest.is_empty()).ok_or(DecodeError::Damaged("UTF-16"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, DecodeError> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().copied().map(unit).map(char::from_u32).collect();
    text.filter(|_| rest.is_empty()).ok_or(DecodeError::Damaged("UTF-32"))
}
