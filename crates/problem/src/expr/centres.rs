//! The places about which an expression is written, such as x = 7 in `exp(-(x - 7)^2)`. A well or
//! a barrier that is too narrow for any search by samples nearly always stands at one of them.

use super::{Expr, Node};

type Centre = [Option<f64>; 3];

impl Expr {
    /// The centre of each part at `point` of the scan, with 0 along the axes that it does not use.
    pub(crate) fn centres(&self, point: &[f64]) -> Vec<[f64; 3]> {
        let mut found = Vec::new();
        self.centre(point, &mut found);
        found.sort_by(|a, b| a.partial_cmp(b).expect("centres are finite"));
        found.dedup();
        found
    }

    /// Along each axis, where the first part that is linear in that coordinate vanishes.
    fn centre(&self, point: &[f64], found: &mut Vec<[f64; 3]>) -> Centre {
        let mut centre = [None; 3];
        if let Some((axis, zero)) = self.linear_zero(point) {
            centre[axis] = Some(zero);
            return centre;
        }
        let operands = match &*self.node {
            Node::Unary(_, operand) => std::slice::from_ref(operand),
            Node::Fold(_, operands) => operands,
            Node::Select(operands) => &operands[..],
            _ => &[],
        };
        for operand in operands.iter().filter(|operand| operand.axes != 0) {
            let inner = operand.centre(point, found);
            centre = [0, 1, 2].map(|a| centre[a].or(inner[a]));
        }
        found.push(centre.map(|x| x.unwrap_or(0.0)));
        centre
    }

    fn linear_zero(&self, point: &[f64]) -> Option<(usize, f64)> {
        if self.axes.count_ones() != 1 {
            return None;
        }
        let at = |x: f64| self.value_at([x; 3], point);
        let (offset, slope) = (at(0.0), at(1.0) - at(0.0));
        let is_on_line = |x: f64| (at(x) - offset - slope * x).abs() < 1e-6 * (slope * x).abs();
        let zero = -offset / slope;
        (zero.is_finite() && is_on_line(-2.7) && is_on_line(431.3))
            .then_some((self.axes.trailing_zeros() as usize, zero))
    }
}
