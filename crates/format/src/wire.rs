//! The bincode settings, and decoding that trusts no length.

use bincode::config::{self, Config};
use bincode::de::Decoder;
use bincode::error::DecodeError;
use bincode::{Decode, Encode};

fn settings() -> impl Config {
    config::standard().with_little_endian().with_fixed_int_encoding()
}

pub fn encode(record: &impl Encode) -> std::io::Result<Vec<u8>> {
    bincode::encode_to_vec(record, settings()).map_err(std::io::Error::other)
}

pub fn decode<T: Decode<()>>(bytes: &[u8]) -> Result<T, String> {
    match bincode::decode_from_slice(bytes, settings()) {
        Ok((record, used)) if used == bytes.len() => Ok(record),
        Ok(_) => Err("it has bytes left over".to_owned()),
        Err(DecodeError::UnexpectedEnd { .. }) => Err("it claims more than it holds".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

/// A `Vec` that grows as its items arrive: bincode's own reserves whatever the length claims.
pub fn list<T: Decode<D::Context>, D: Decoder>(decoder: &mut D) -> Result<Vec<T>, DecodeError> {
    list_of(decoder, T::decode)
}

pub fn list_of<T, D: Decoder>(
    decoder: &mut D,
    mut item: impl FnMut(&mut D) -> Result<T, DecodeError>,
) -> Result<Vec<T>, DecodeError> {
    let claimed = u64::decode(decoder)?;
    let mut items = Vec::with_capacity(claimed.min(32) as usize);
    for _ in 0..claimed {
        items.push(item(decoder)?);
    }
    Ok(items)
}

pub fn text<D: Decoder>(decoder: &mut D) -> Result<String, DecodeError> {
    String::from_utf8(list(decoder)?).map_err(|_| DecodeError::Other("a text is not UTF-8"))
}
