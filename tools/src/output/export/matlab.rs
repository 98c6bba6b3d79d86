//! MATLAB's version 7.3 files. Arrays are indexed (x, y, z, component, mode, result).

use super::bundle::{Bundle, Data, Variable};
use super::stack::{Stack, column_major};
use anyhow::Result;
use hdf5_pure::mat::identifier::{dedupe_name, sanitize_name};
use hdf5_pure::mat::{Block, DataProducer, MatBuilder, MatError, Options};
use std::collections::HashSet;
use std::io::Write;
use std::sync::Mutex;

pub fn write(bundle: Bundle, out: &mut impl Write) -> Result<()> {
    let mut file = MatBuilder::new(Options::default());
    let mut taken = HashSet::new();
    let mut legal = |name: &str| {
        let name = sanitize_name(&spelt_out(name));
        let mark = if taken.contains(&name) { "_" } else { "" };
        let name = dedupe_name(sanitize_name(&(name + mark)), &taken);
        taken.insert(name.clone());
        name
    };
    let mut variables = bundle.variables();
    // A name that needs no spelling keeps it: `mu` stays the column beside a parameter μ.
    variables.sort_by_key(|variable| !variable.name.is_ascii());
    let (flags, codes) = for_octave(&variables);
    variables.extend(flags);
    for stack in bundle.stacks {
        let [leading, grid] = stack.plain_shape();
        let mut extents = Vec::from_iter(grid.iter().chain(leading.iter().rev()).copied());
        extents.extend(bundle.stacked.then_some(bundle.rows));
        let (name, complex, extents) = (legal(&stack.name), stack.complex, matrix(extents));
        let source = Box::new(Reordered { stack, progress: Mutex::default() });
        match complex {
            true => file.write_blocks::<(f64, f64)>(&name, &extents, source)?,
            false => file.write_blocks::<f64>(&name, &extents, source)?,
        };
    }
    for Variable { name, shape, data } in variables {
        // Reversed extents in column-major order are the same elements in C order.
        let (name, extents) = (legal(&name), matrix(shape.iter().rev().copied().collect()));
        match data {
            // Doubles: MATLAB's integers make every product with them an integer.
            Data::Counts(counts) => {
                let numbers: Vec<_> = counts.iter().map(|&count| count as f64).collect();
                file.write_f64(&name, &extents, &numbers)?
            }
            Data::Numbers(numbers) => file.write_f64(&name, &extents, &numbers)?,
            Data::Texts(texts) if shape.is_empty() => file.write_char(&name, &texts[0])?,
            Data::Texts(texts) => file.cell(&name, &extents, |cell| {
                texts.iter().try_for_each(|text| cell.push_char(text).map(drop))
            })?,
        };
    }
    for Codes { name, extents, bytes } in codes {
        file.write_u8(&legal(&name), &extents, &bytes)?;
    }
    Ok(file.finish_to(out)?)
}

/// Texts as a matrix of bytes, padded with blanks.
struct Codes {
    name: String,
    extents: [usize; 2],
    bytes: Vec<u8>,
}

/// Octave loads no cell array from such a file, and takes text for numbers. So the status and the
/// warnings come once more as plain arrays: flags, and the codes of the texts, a row a result.
fn for_octave(variables: &[Variable]) -> (Vec<Variable>, Vec<Codes>) {
    let (mut added, mut codes) = (Vec::new(), Vec::new());
    for Variable { name, shape, data } in variables {
        let Data::Texts(texts) = data else { continue };
        let flags = |name: &str, holds: fn(&str) -> bool| {
            let flags = texts.iter().map(|text| holds(text).into()).collect();
            Variable { name: name.to_owned(), shape: shape.clone(), data: Data::Counts(flags) }
        };
        match name.as_str() {
            "status" => added.push(flags("converged", |status| status == "converged")),
            "warnings" => added.push(flags("warned", |warnings| !warnings.is_empty())),
            _ if shape.is_empty() => continue,
            _ => {}
        }
        // In UTF-8, as Octave keeps text.
        let width = texts.iter().map(String::len).fold(1, usize::max);
        let column = |at| texts.iter().map(move |text| *text.as_bytes().get(at).unwrap_or(&b' '));
        let bytes = (0..width).flat_map(column).collect();
        codes.push(Codes { name: format!("{name}_chars"), extents: [texts.len(), width], bytes });
    }
    (added, codes)
}

/// `name` with its Greek letters and its subscript digits in ASCII: `Omega_0` for `Ω_₀`.
fn spelt_out(name: &str) -> String {
    const GREEK: [&str; 25] = [
        "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
        "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon",
        "phi", "chi", "psi", "omega",
    ];
    let after = |first: char, letter: char| letter as usize - first as usize;
    let spell = |letter: char| match letter {
        'α'..='ω' => GREEK[after('α', letter)].to_owned(),
        'Α'..='Ω' => {
            let (initial, rest) = GREEK[after('Α', letter)].split_at(1);
            initial.to_uppercase() + rest
        }
        '₀'..='₉' => after('₀', letter).to_string(),
        '\u{b5}' => "mu".to_owned(),
        '\u{2126}' => "Omega".to_owned(),
        'ϵ' => "epsilon".to_owned(),
        'ϑ' => "theta".to_owned(),
        'ϕ' => "phi".to_owned(),
        'ħ' | 'ℏ' => "hbar".to_owned(),
        'ℓ' => "ell".to_owned(),
        other => other.to_string(),
    };
    name.chars().map(spell).collect()
}

/// MATLAB's arrays have at least two extents.
fn matrix(mut extents: Vec<usize>) -> Vec<usize> {
    extents.resize(extents.len().max(2), 1);
    extents
}

/// Hands out a stack in MATLAB's order, with one result in memory.
struct Reordered {
    stack: Stack,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    next_row: usize,
    /// What is left of the row before it.
    doubles: std::vec::IntoIter<f64>,
}

impl Reordered {
    fn row(&self, row: usize) -> std::io::Result<Vec<f64>> {
        let (values, width) = (self.stack.get(row)?.values, self.stack.width());
        let shape = &self.stack.shape[self.stack.leading_axes()..];
        let mut reordered = Vec::with_capacity(values.len());
        for component in values.chunks(width * shape.iter().product::<usize>().max(1)) {
            reordered.extend(column_major(shape).flat_map(|at| &component[width * at..][..width]));
        }
        Ok(reordered)
    }
}

impl DataProducer for Reordered {
    // Blocks are asked for once each, in order.
    fn block_bytes(&self, block: Block, out: &mut Vec<u8>) -> Result<(), MatError> {
        let mut progress = self.progress.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        while out.len() < block.len() {
            if progress.doubles.len() == 0 {
                progress.doubles = self.row(progress.next_row)?.into_iter();
                progress.next_row += 1;
            }
            let wanted = (block.len() - out.len()) / 8;
            out.extend(progress.doubles.by_ref().take(wanted).flat_map(f64::to_le_bytes));
        }
        Ok(())
    }
}
