//! Two dense blocks, with a decay for each channel between them.

use burn::tensor::Tensor;

use super::Net;
use super::leaves::Cut;
use super::scan::Scan;
use crate::shape::{MAGNIFIED, TABLE};

impl Net<'_> {
    /// `y = down(second([z, past]))`, where `z = x + first(x)`.
    pub(super) fn stack(&mut self) -> Tensor<2> {
        let x = self.windows();
        let writes = self.gated("first", x.clone()) + x;

        // burn has no quick scan, so the graph is cut there.
        let (scan, u) = Scan::forward(self.shape, self.weights, self.spans, writes.clone().into());
        let u = self.new_leaf(u);
        self.cut = Some(Cut { before: writes, scan, after: u.clone() });

        let hidden = self.gated("second", self.normalised(u));
        self.normalised(self.dense("head.down", hidden))
    }

    /// The step of each place that has its whole window in its span.
    fn windows(&self) -> Tensor<2> {
        let (count, window) = (self.spans.count(), self.shape.window());
        let (lead, features) = (window.len() - 1, window.iter().sum::<usize>());
        let steps = self.spans.length() - lead;

        let rows = (self.leaf(TABLE) * MAGNIFIED).reshape([count, lead + steps, self.shape.width]);
        let part = |(age, &taken): (usize, &usize)| {
            rows.clone().slice([0..count, lead - age..lead - age + steps, 0..taken])
        };
        let parts = window.iter().enumerate().map(part).collect();
        Tensor::cat(parts, 2).reshape([count * steps, features])
    }
}
