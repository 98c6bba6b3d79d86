//! Reads `.npy` arrays of any numeric type, order and endianness.

use super::Samples;
use anyhow::{Context, Result, bail, ensure};
use ndarray::{ArrayD, ShapeBuilder};
use ndarray_npy::npy::header::Header;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// Converts one number from its bytes, widened to eight and in little-endian order.
type Convert = fn(u64) -> f64;

/// The value of IEEE 754's 16-bit float.
fn half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
    let size = match exponent {
        0 => libm::ldexp(fraction, -14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => libm::ldexp(1.0 + fraction, exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

pub(super) fn read(bytes: &[u8]) -> Result<Samples> {
    // The header's reader reserves the length that a file claims, so that is checked first.
    let header_length = match bytes.get(MAGIC.len()..) {
        Some(&[1, _, a, b, ..]) => u32::from_le_bytes([a, b, 0, 0]),
        Some(&[_, _, a, b, c, d, ..]) => u32::from_le_bytes([a, b, c, d]),
        _ => u32::MAX,
    };
    ensure!((header_length as usize) < bytes.len(), "its .npy header is cut short; save it again");
    let mut data = bytes;
    let header = Header::from_reader(&mut data).context("its .npy header is damaged")?;
    let descriptor = header.type_descriptor.as_string().map_or("a record", String::as_str);
    let (width, complex, convert): (usize, bool, Convert) = match descriptor.get(1..) {
        Some(kind @ ("f8" | "c16")) => (8, kind == "c16", f64::from_bits),
        Some(kind @ ("f4" | "c8")) => (4, kind == "c8", |bits| f32::from_bits(bits as u32).into()),
        Some("f2") => (2, false, half),
        Some("i8") => (8, false, |bits| bits as i64 as f64),
        Some("i4") => (4, false, |bits| (bits as i32).into()),
        Some("i2") => (2, false, |bits| (bits as i16).into()),
        Some("i1") => (1, false, |bits| (bits as i8).into()),
        Some("u8") => (8, false, |bits| bits as f64),
        Some("u4") => (4, false, |bits| bits as f64),
        Some("u2") => (2, false, |bits| bits as f64),
        Some("u1" | "b1") => (1, false, |bits| bits as f64),
        _ => bail!("its type is {descriptor}; save it as float64, float32 or complex"),
    };
    let shape = header.shape;
    let needed = shape.iter().copied().fold(width << usize::from(complex), usize::saturating_mul);
    ensure!(needed > 0, "its shape is {shape:?}, which holds no value");
    let held = data.len();
    ensure!(
        held == needed,
        "its shape {shape:?} needs {needed} bytes, but it holds {held}; save it again"
    );

    let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    let big_endian = descriptor.starts_with('>');
    let number = |bytes: &[u8]| {
        convert(if big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        })
    };
    let values: Vec<f64> = data.chunks_exact(width).map(number).collect();
    let Samples { shape, re, im } = Samples::from_interleaved(shape, &values, complex);
    let in_c_order = |part: Vec<f64>| -> Result<Vec<f64>> {
        let array = ArrayD::from_shape_vec(shape.clone().set_f(header.layout.is_fortran()), part)?;
        Ok(array.iter().copied().collect())
    };
    let samples = Samples { re: in_c_order(re)?, im: im.map(in_c_order).transpose()?, shape };
    samples.check_values()?;
    Ok(samples)
}
