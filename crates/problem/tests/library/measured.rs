//! Potentials from samples on their own pixels.

use crate::*;
use std::sync::Arc;

const PLACED: &str = "[model]\npotential_file = \"data\"\npotential_box = [[-8, 8]]\n";

/// x²/2 on `count` points from −8 to 8.
fn parabola(count: i32, with_x: bool) -> String {
    let xs = (0..count).map(|i| f64::from(16 * i) / f64::from(count - 1) - 8.0);
    xs.map(|x| format!("{} {}\n", if with_x { x.to_string() } else { String::new() }, x * x / 2.0))
        .collect()
}

#[test]
fn samples_are_scaled_added_and_interpolated() {
    // 2x² + 2x has the energy 1 − ½.
    let text = format!("{PLACED}potential_scale = 4\npotential = \"2*x\"\n");
    for grid in ["", "[grid]\nbox = [[-6, 6]]\npoints = 96"] {
        let outcome = solve(&jobs(read_beside(&(text.clone() + grid), parabola(41, false)))[0]);
        assert_near(
            &[column(&outcome, "energy"), column(&outcome, "center_x")],
            &[0.5, -0.5],
            1e-7,
        );
    }
    let table = "[model]\npotential_file = \"data\"\n[grid]\nbox = [[-7, 7]]\npoints = 50";
    assert!(notices(read_beside(table, parabola(41, true))).contains("interpolated"));
    let outcome = solve(&jobs(read_beside(table, parabola(41, true)))[0]);
    assert_near(&[column(&outcome, "energy")], &[0.5], 1e-9);

    let wide = format!("{PLACED}[grid]\nbox = [[-9, 9]]\npoints = 64");
    assert_refused(
        read_beside(&wide, parabola(41, false)),
        "no samples where the grid reaches along x",
    );
    assert_refused(read_beside(PLACED, parabola(41, true)), "coordinates of its own");
    assert_refused(read(source("[model]\npotential = \"x\"\npotential_scale = 2")), "no effect");
}

#[test]
fn a_scan_of_the_depth_samples_once() {
    for place in ["", "potential_box = [[-8, 8]]"] {
        let text = format!(
            "{TUBE}[model]\npotential_file = \"data\"\n{place}\n[grid]\nbox = [[-8, 8]]\npoints = 41\n\
             [scan]\npotential_scale = [\"1 kHz\", \"2 kHz\"]"
        );
        let jobs = jobs(read_beside(&text, parabola(41, false)));
        let [first, second] = [0, 1].map(|i| &jobs[i].fields[0].terms[0].factors[0].values);
        assert!(Arc::ptr_eq(first, second));
        assert_near(&[potential(&jobs[0], 0)[0], potential(&jobs[1], 0)[0]], &[32e3, 64e3], 1e-12);
    }
}

#[test]
fn samples_that_are_even_about_the_wrong_point_get_a_notice() {
    let said = |boundary: &str, samples: &str| {
        let text = format!(
            "[model]\npotential_file = \"data\"\n[grid]\nbox = [[-8, 8]]\nboundary = \"{boundary}\""
        );
        let notices = notices(read_beside(&text, samples));
        assert!(notices.contains("took the grid from \"data\": box = [[-8, 8]], points = ["));
        notices.contains("potential_box")
    };
    let both_ends = parabola(41, false);
    let periodic = both_ends.trim_end().trim_end_matches("32");
    assert!(said("periodic", &both_ends) && said("neumann", periodic));
    assert!(!said("periodic", periodic) && !said("neumann", &both_ends));
}

#[test]
fn images_have_x_to_the_right_and_y_upwards() {
    let (rows, wanted) = ([0_u8, 51, 102, 153, 204, 255], [0.6, 0.0, 0.8, 0.2, 1.0, 0.4]);
    let png = |colour, depth, data: &[u8]| {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, 3, 2);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        encoder.write_header().unwrap().write_image_data(data).unwrap();
        bytes
    };
    let mut tiff = std::io::Cursor::new(Vec::new());
    let encoder = tiff::encoder::TiffEncoder::new(&mut tiff).unwrap();
    let mut encoder = encoder.with_compression(tiff::encoder::Compression::Lzw);
    encoder
        .write_image::<tiff::encoder::colortype::Gray16>(3, 2, &rows.map(|v| 257 * u16::from(v)))
        .unwrap();

    use png::{BitDepth::*, ColorType::*};
    let text = "[model]\npotential_file = \"data\"\n[grid]\nbox = [[0, 3], [0, 2]]";
    let grey = png(Grayscale, Eight, &rows);
    for image in [
        grey.clone(),
        png(Grayscale, Sixteen, rows.map(|v| [v; 2]).as_flattened()),
        png(Rgba, Eight, rows.map(|v| [v, v, v, 255]).as_flattened()),
        tiff.into_inner(),
    ] {
        assert_near(&potential(&jobs(read_beside(text, image))[0], 0), &wanted, 1e-15);
    }
    let mask = jobs(read_beside(text, png(Grayscale, One, &[0b1000_0000, 0b0010_0000])));
    assert_eq!(potential(&mask[0], 0), [0.0, 1.0, 0.0, 0.0, 1.0, 0.0]);
    let red = png(Rgb, Eight, rows.map(|v| [v, 0, 0]).as_flattened());
    assert_refused(read_beside(text, red), "row 1, column 2 has a colour");
    assert_refused(read_beside(text, &grey[..40]), "damaged");
}

#[test]
fn half_precision_is_read() {
    let header = format!("{:117}\n", "{'descr': '<f2', 'fortran_order': False, 'shape': (4,), }");
    let halves = [0x3c00_u16, 0xc500, 0x0001, 0x7bff].map(u16::to_le_bytes);
    let bytes = [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), halves.as_flattened()].concat();
    let jobs =
        jobs(read_beside("[model]\npotential_file = \"data\"\n[grid]\nbox = [[0, 1]]", bytes));
    assert_eq!(potential(&jobs[0], 0), [1.0, -5.0, 2_f64.powi(-24), 65504.0]);
}
