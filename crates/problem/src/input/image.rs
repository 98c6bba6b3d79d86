//! Reads grey PNG and TIFF images as plots draw a potential: x to the right and y upwards.
//!
//! Black is 0 and white is 1, at any depth. Pixels that are floats or signed stay as they are.

use super::Samples;
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::io::Cursor;
use tiff::decoder::DecodingResult;

const MAX_PIXELS: usize = 1 << 27;

pub(super) fn is_image(bytes: &[u8]) -> bool {
    [&b"\x89PNG"[..], b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|m| bytes.starts_with(m))
}

pub(super) fn read(bytes: &[u8]) -> Result<Samples> {
    let (width, height, channels) = if bytes[0] == 0x89 { png(bytes) } else { tiff(bytes) }?;
    let count = channels.len() / (width * height).max(1);
    ensure!((1..=4).contains(&count), "its pixels are of an unknown kind; save it in grey");
    let (colours, mut re) = (if count < 3 { 1 } else { 3 }, vec![0.0; width * height]);
    for (index, pixel) in channels.chunks(count).take(re.len()).enumerate() {
        let (row, column) = (index / width, index % width);
        let place = || format!("its pixel in row {}, column {}", row + 1, column + 1);
        ensure!(pixel[0].is_finite(), "{} is {}; every value must be finite", place(), pixel[0]);
        ensure!(
            pixel[..colours].iter().all(|&c| c == pixel[0]),
            "{} has a colour; save it in grey",
            place()
        );
        ensure!(
            pixel[colours..].iter().all(|&a| a == 1.0),
            "{} is transparent; save it without",
            place()
        );
        re[column * height + height - 1 - row] = pixel[0];
    }
    Ok(Samples { shape: vec![width, height], re, im: None })
}

/// The width, the height, and the channels of each pixel, row by row from the top.
type Pixels = (usize, usize, Vec<f64>);

fn size(width: u32, height: u32) -> Result<(usize, usize)> {
    let fits = (1..=MAX_PIXELS as u64).contains(&(u64::from(width) * u64::from(height)));
    ensure!(fits, "it has {width} × {height} pixels, and the limit is 2^27; crop or bin it");
    Ok((width as usize, height as usize))
}

fn shares<T: Into<f64>>(values: impl IntoIterator<Item = T>, white: T) -> Vec<f64> {
    let white = white.into();
    values.into_iter().map(|value| value.into() / white).collect()
}

fn png(bytes: &[u8]) -> Result<Pixels> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().context("it is a damaged PNG")?;
    let (width, height) = size(reader.info().width, reader.info().height)?;
    let mut data = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let channels = match reader.next_frame(&mut data).context("it is a damaged PNG")?.bit_depth {
        png::BitDepth::Sixteen => {
            shares(data.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)), u16::MAX)
        }
        _ => shares(data, u8::MAX),
    };
    Ok((width, height, channels))
}

fn tiff(bytes: &[u8]) -> Result<Pixels> {
    use tiff::ColorType::{Gray, GrayA, RGB, RGBA};
    let unread = "this TIFF cannot be read; save it in grey, plain or with LZW or deflate";
    // Its errors quote their own causes.
    let refusal = |error: tiff::TiffError| anyhow!("{unread} ({error})");
    let mut decoder = tiff::decoder::Decoder::new(Cursor::new(bytes)).map_err(refusal)?;
    ensure!(!decoder.more_images(), "it holds several images; save one, or a 3D array as .npy");
    let (width, height) = decoder.dimensions().map_err(refusal)?;
    let (width, height) = size(width, height)?;
    let (Gray(bits) | GrayA(bits) | RGB(bits) | RGBA(bits)) =
        decoder.colortype().map_err(refusal)?
    else {
        bail!(unread)
    };
    let channels = match (decoder.read_image().map_err(refusal)?, bits) {
        (DecodingResult::U8(packed), 1) => {
            let rows = packed.chunks_exact(width.div_ceil(8));
            shares(rows.flat_map(|row| (0..width).map(move |i| row[i / 8] >> (7 - i % 8) & 1)), 1)
        }
        (DecodingResult::U8(values), 8) => shares(values, u8::MAX),
        (DecodingResult::U16(values), 16) => shares(values, u16::MAX),
        (DecodingResult::U32(values), 32) => shares(values, u32::MAX),
        (DecodingResult::I16(values), 16) => shares(values, 1),
        (DecodingResult::I32(values), 32) => shares(values, 1),
        (DecodingResult::F32(values), _) => shares(values, 1.0),
        (DecodingResult::F64(values), _) => values,
        _ => bail!("its pixels have {bits} bits of an unusual kind; save it with 8 or 16"),
    };
    Ok((width, height, channels))
}
