//! Decodes text as editors and spreadsheets save it.

use anyhow::{Result, ensure};

/// The text of `bytes` with `\n` between its lines. UTF-8, UTF-16 and UTF-32 are recognised with
/// or without a byte-order mark; a byte that is not UTF-8 is read as Windows' Latin-1.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, _, _, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8_or_latin1(bytes),
    };
    // Old Windows programs end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1A}', '\0']);
    ensure!(!text.contains('\0'), "it is binary data of an unknown kind, not text");
    Ok(text.replace(['\u{FEFF}', '\u{200B}'], "").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
    units.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&bytes| unit(bytes)).collect();
    String::from_utf16_lossy(&units)
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let latin1 = |&byte: &u8| match byte {
        0x91 | 0x92 => '’',
        0x93 | 0x94 => '”',
        0x96 => '–',
        _ => char::from(byte),
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(latin1));
    }
    text
}
