//! The places where a scan changes from one branch to another.

use super::samples::{Sample, Samples};
use crate::output::chart::{Color, INK, Marker, Series, Stroke};

const LABEL: &str = "transition";

fn values<'a>(line: impl IntoIterator<Item = &'a Sample>) -> Vec<f64> {
    let all = line.into_iter().map(|point| point.transition);
    let mut values: Vec<_> = all.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// An upright line at each transition of the only scan line of a panel.
pub fn lines(line: &[Sample]) -> Option<Series> {
    let points = Vec::from_iter(values(line).into_iter().map(|x| (x, f64::NAN)));
    let series = Series { stroke: Some(Stroke::Upright), ..Series::line(LABEL, points, INK) };
    (!series.points.is_empty()).then_some(series)
}

/// A diamond at each transition on `curve`, which is one of several, in its `color`.
pub fn diamonds(line: &[Sample], curve: &[(f64, f64)], color: Color) -> Series {
    let on_curve = |x: f64| {
        let holds = |pair: &&[(f64, f64)]| (pair[0].0 - x) * (pair[1].0 - x) <= 0.0;
        let &[(left, low), (right, high)] = curve.windows(2).find(holds)? else { return None };
        Some((x, low + (high - low) * (x - left) / (right - left)))
    };
    let points = values(line).into_iter().filter_map(on_curve).collect();
    Series { stroke: None, ..Series::line("", points, color).marked(Marker::Diamond) }
}

/// The entry in the legend for all [`diamonds`].
pub fn legend_of_diamonds() -> Series {
    Series { stroke: None, ..Series::line(LABEL, Vec::new(), INK).marked(Marker::Diamond) }
}

/// The boundaries on a heat map whose rows lie at `levels` of the name `slower`, between `edges`.
pub fn boundaries(
    samples: &Samples,
    slower: usize,
    levels: &[f64],
    edges: &[f64],
) -> Option<Series> {
    let mut rows = vec![Vec::new(); levels.len()];
    for point in &samples.points {
        rows[levels.partition_point(|&level| level < point.place[slower])].push(point);
    }
    let rows: Vec<_> = rows.into_iter().map(values).collect();
    let mut points = Vec::new();
    for chain in chains(&rows) {
        let (first, last) = (chain[0], chain[chain.len() - 1]);
        points.push((first.1, edges[first.0]));
        points.extend(chain.iter().map(|&(row, x)| (x, levels[row])));
        points.extend([(last.1, edges[last.0 + 1]), (f64::NAN, f64::NAN)]);
    }
    let series = Series { stroke: Some(Stroke::Edged), ..Series::line(LABEL, points, INK) };
    (!series.points.is_empty()).then_some(series)
}

/// Follows the transitions from row to row. No result names its branches, so two are joined only
/// where each is clearly the other's nearest; otherwise the boundary breaks.
fn chains(rows: &[Vec<f64>]) -> Vec<Vec<(usize, f64)>> {
    let clearly_nearest = |x: f64, row: &[f64]| {
        let distance = |at: usize| (row[at] - x).abs();
        let nearest = (0..row.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        let is_clear =
            (0..row.len()).all(|at| at == nearest || distance(at) > 1.5 * distance(nearest));
        is_clear.then_some(nearest)
    };
    let mut chains: Vec<Vec<(usize, f64)>> = Vec::new();
    // The row before, and the chain of each of its transitions.
    let (mut below, mut owners): (&[f64], Vec<usize>) = (&[], Vec::new());
    for (number, row) in rows.iter().enumerate() {
        let extend = |(at, &x): (usize, &f64)| {
            let partner =
                clearly_nearest(x, below).filter(|&p| clearly_nearest(below[p], row) == Some(at));
            let chain = partner.map_or(chains.len(), |partner| owners[partner]);
            chains.resize(chains.len().max(chain + 1), Vec::new());
            chains[chain].push((number, x));
            chain
        };
        (below, owners) = (row, row.iter().enumerate().map(extend).collect());
    }
    chains
}

#[cfg(test)]
mod tests {
    #[test]
    fn boundaries_are_joined_only_where_that_is_clear() {
        let rows = [vec![5.0], vec![4.0, 9.0], vec![3.5, 8.0], vec![5.7], vec![], vec![5.7]];
        let wanted = [
            vec![(0, 5.0), (1, 4.0), (2, 3.5)],
            vec![(1, 9.0), (2, 8.0)],
            vec![(3, 5.7)],
            vec![(5, 5.7)],
        ];
        assert_eq!(super::chains(&rows), wanted);
    }
}
