//! What an axis says for a column: "μ (Hz)" for `mu_hz`.

/// The endings of the columns in laboratory units.
const UNITS: [(&str, &str); 6] = [
    ("_per_um3", "µm⁻³"),
    ("_per_um2", "µm⁻²"),
    ("_per_um", "µm⁻¹"),
    ("_um", "µm"),
    ("_hz", "Hz"),
    ("_nk", "nK"),
];

/// The label of one of nadir's own columns.
pub fn of_column(name: &str) -> String {
    let unit = UNITS.iter().find_map(|(ending, unit)| Some((name.strip_suffix(ending)?, unit)));
    let mut label = String::new();
    for word in unit.map_or(name, |(stem, _)| stem).split('_') {
        if !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) {
            label.extend(word.bytes().filter_map(|d| char::from_u32(0x2080 + u32::from(d - b'0'))));
            continue;
        }
        label += if label.is_empty() { "" } else { " " };
        label += match word {
            "mu" => "μ",
            "lambda" => "λ",
            "rabi" => "Rabi",
            "zeeman" => "Zeeman",
            word => word,
        };
    }
    unit.map_or(label.clone(), |(_, unit)| format!("{label} ({unit})"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn columns_read_as_in_a_paper() {
        for (name, label) in [
            ("mu_hz", "μ (Hz)"),
            ("mu_12_nk", "μ₁₂ (nK)"),
            ("rms_x_1_um", "rms x₁ (µm)"),
            ("peak_density_per_um3", "peak density (µm⁻³)"),
            ("kinetic_energy", "kinetic energy"),
        ] {
            assert_eq!(super::of_column(name), label);
        }
    }
}
