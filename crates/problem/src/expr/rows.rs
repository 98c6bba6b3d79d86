//! Samples an expression a row at a time. A part that is constant along a row is evaluated once a
//! row, a part that is the same in every row once in all, and the rest in loops over the row.

use super::{Binary, Expr, Node, Unary, function};
use nadir_format::{Array, Axis};

/// The values of `expr` on `grid`, with extent 1 along the axes that it does not use.
pub fn sample(expr: &Expr, grid: &[Axis], point: &[f64]) -> Array {
    sample_at(expr, &Vec::from_iter(grid.iter().map(coordinates)), point)
}

/// The same on the grid with these coordinates along each axis, which need not be even.
pub fn sample_at(expr: &Expr, axes: &[Vec<f64>], point: &[f64]) -> Array {
    let extent =
        |(a, axis): (usize, &Vec<f64>)| if expr.axes >> a & 1 == 1 { axis.len() } else { 1 };
    let shape: Vec<usize> = axes.iter().enumerate().map(extent).collect();
    let along = shape.iter().rposition(|&extent| extent > 1).unwrap_or(0);
    let (length, coordinates) = (shape[along], &axes[along][..shape[along]]);
    let mut row = Row { axes, first: 0, position: [0.0; 3], point, coordinates, spare: Vec::new() };
    let program = Program::new(expr, 1 << along, &mut row);
    let mut values = vec![0.0; shape.iter().product()];
    for (index, out) in values.chunks_mut(length).enumerate() {
        row.first = index * length;
        let mut rest = row.first;
        for (a, axis) in axes.iter().enumerate().rev() {
            (row.position[a], rest) = (axis[rest % shape[a]], rest / shape[a]);
        }
        program.fill(out, &mut row);
    }
    Array::new(shape, values)
}

/// The coordinates of the points of `axis`.
pub fn coordinates(axis: &Axis) -> Vec<f64> {
    (0..axis.points).map(|i| axis.coordinate(i)).collect()
}

/// The coordinates of entry `index` of an array of `shape` on `grid`.
pub fn position(grid: &[Axis], shape: &[usize], mut index: usize) -> [f64; 3] {
    let mut position = [0.0; 3];
    for (a, axis) in grid.iter().enumerate().rev() {
        position[a] = axis.coordinate(index % shape[a]);
        index /= shape[a];
    }
    position
}

struct Row<'a> {
    axes: &'a [Vec<f64>],
    /// The index of the row's first value.
    first: usize,
    position: [f64; 3],
    point: &'a [f64],
    coordinates: &'a [f64],
    spare: Vec<Vec<f64>>,
}

enum Program<'a> {
    Uniform(&'a Expr),
    Known(Vec<f64>),
    /// The values of all rows.
    Whole(Vec<f64>),
    Coordinate,
    Unary(Unary, Box<Self>),
    Fold(Binary, Vec<Self>),
    Select(Box<[Self; 3]>),
}

impl<'a> Program<'a> {
    /// `along` has the bit of the row's axis.
    fn new(expr: &'a Expr, along: u32, row: &mut Row) -> Self {
        let mut part = |operand: &'a Expr| {
            let program = Self::new(operand, along, row);
            let same_in_every_row = operand.axes == along && expr.axes != along;
            if same_in_every_row { Self::Known(program.values(row)) } else { program }
        };
        match &*expr.node {
            _ if expr.axes & along == 0 => Self::Uniform(expr),
            Node::Unary(function, operand) => Self::Unary(*function, Box::new(part(operand))),
            Node::Fold(operator, operands) => {
                Self::Fold(*operator, operands.iter().map(part).collect())
            }
            Node::Select(operands) => Self::Select(Box::new(operands.each_ref().map(part))),
            Node::External(call) => Self::Whole(call.on(row.axes.iter().cloned(), row.point)),
            _ => Self::Coordinate,
        }
    }

    fn values(&self, row: &mut Row) -> Vec<f64> {
        let mut values = row.spare.pop().unwrap_or_else(|| vec![0.0; row.coordinates.len()]);
        self.fill(&mut values, row);
        values
    }

    fn fill(&self, out: &mut [f64], row: &mut Row) {
        match self {
            Self::Uniform(expr) => out.fill(expr.value_at(row.position, row.point)),
            Self::Known(values) => out.copy_from_slice(values),
            Self::Whole(values) => out.copy_from_slice(&values[row.first..][..out.len()]),
            Self::Coordinate => out.copy_from_slice(row.coordinates),
            Self::Unary(function, operand) => {
                operand.fill(out, row);
                out.iter_mut().for_each(|a| *a = function.of(*a));
            }
            Self::Fold(operator, operands) => {
                operands[0].fill(out, row);
                for operand in &operands[1..] {
                    let values = operand.values(row);
                    out.iter_mut().zip(&values).for_each(|(a, &b)| *a = operator.of(*a, b));
                    row.spare.push(values);
                }
            }
            Self::Select(operands) => {
                let [condition, yes, no] = &**operands;
                condition.fill(out, row);
                let (yes, no) = (yes.values(row), no.values(row));
                for (a, (&yes, &no)) in out.iter_mut().zip(yes.iter().zip(&no)) {
                    *a = function::select(*a, yes, no);
                }
                row.spare.extend([yes, no]);
            }
        }
    }
}
