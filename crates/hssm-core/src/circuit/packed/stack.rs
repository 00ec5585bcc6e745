//! A stack of blocks with public decays, a run of steps at a time.

use super::builder::PackedBuilder;
use super::dense::Dense;
use super::range::stack_range;
use super::scan::Scan;
use crate::circuit::cell::{Cell, NEGLIGIBLE, folded_readout, slowest};
use crate::circuit::interface::{Circuit, Debt, Grid, Needs, Outline, Setting, Sizing};
use crate::contract::{Form, Packing};
use crate::model::{Affine, Block};
use crate::program::{Program, Value};
use crate::steps::Steps;

/// The steps in a lane of a single query. A scan has a diagonal for each.
const RUN: usize = 32;
/// The most steps of an input of any length.
const LONGEST: usize = 1 << 16;
/// Layouts for a few examples or for long inputs have these shares of the widest one's lanes.
const NARROWER: [usize; 4] = [1, 2, 4, 16];
/// With one lane, weights are scalars. Shorter runs then hold more examples, and have shorter scans.
const BATCH_SPANS: [usize; 3] = [16, 8, 1];
/// A decay has mostly forgotten a step once that has shrunk to this.
const MOSTLY: f64 = 0.05;

pub(in crate::circuit) struct PackedStack<'a> {
    cells: Vec<Cell<'a>>,
    steps: Steps,
}

/// One block in one layout.
struct Layer<'a> {
    cell: &'a Cell<'a>,
    /// Gate and write: one above the other in a single map if they are linear and fit the lanes.
    maps: Vec<Affine>,
    dense: Dense,
    /// The last block has none: its writes go straight to the scores.
    scan: Option<Scan<'a>>,
}

impl<'a> PackedStack<'a> {
    /// `None` unless all decays are public.
    pub(in crate::circuit) fn new(blocks: &'a [Block], steps: Steps) -> Option<Self> {
        let cells = Cell::all(blocks, steps);
        cells.iter().all(|cell| cell.carry.is_none()).then_some(Self { cells, steps })
    }

    /// The most steps of an input.
    fn longest(&self) -> usize {
        self.steps.fixed().unwrap_or(LONGEST)
    }

    fn width(&self) -> usize {
        self.cells[0].gate.map.inputs()
    }

    /// The lanes that hold the input, and each gate beside its write.
    fn lanes(&self) -> usize {
        let lanes =
            |cell: &Cell| (1 + usize::from(cell.is_linear())) * cell.width().next_power_of_two();
        self.cells.iter().map(lanes).fold(self.width().next_power_of_two(), usize::max)
    }

    /// What is rescaled away before each product of ciphertexts, in the order of the circuit.
    fn debts(&self) -> Vec<Debt> {
        // A scan meets weights in its window, and again if it adds older runs.
        let in_scan = if self.longest() > RUN { 2 } else { 1 };

        let mut debts = Vec::new();
        for (index, cell) in self.cells.iter().enumerate() {
            // The first block's maps read the input. A later one's read the scan of a product.
            debts.push(match index {
                0 => Debt { product: false, weights: 1 },
                _ => Debt { product: true, weights: in_scan + 1 },
            });
            // A quadratic gate or write is squared before the two meet.
            if !cell.is_linear() {
                debts.push(Debt { product: true, weights: 0 });
            }
        }
        debts
    }

    /// The steps after which a step's weight has shrunk to `share`, for each block.
    fn steps_until(&self, share: f64) -> Vec<usize> {
        let steps = |cell: &Cell| 1.0 + (share.ln() / slowest(&cell.decays).ln()).abs();
        self.cells.iter().map(|cell| (steps(cell) as usize).min(self.longest())).collect()
    }

    /// Each block with its maps and its scan, which all runs share.
    fn layers(&self, packed: &PackedBuilder) -> Vec<Layer<'_>> {
        let maps = Vec::from_iter(self.cells.iter().map(|cell| cell.maps(packed.setting.lanes)));
        let (mut layers, mut from) = (Vec::new(), packed.placement(self.width()));
        for (index, cell) in self.cells.iter().enumerate() {
            let dense = Dense::new(packed, &Vec::from_iter(&maps[index]), from);
            let reader = maps.get(index + 1).map(|next| packed.placement(next[0].outputs()));
            let scan =
                reader.map(|reader| Scan::new(packed, &cell.decays, reader, self.longest() > RUN));
            from = scan.as_ref().map_or(from, |scan| scan.state);
            layers.push(Layer { cell, maps: maps[index].clone(), dense, scan });
        }
        layers
    }
}

impl Circuit for PackedStack<'_> {
    fn outline(&self) -> Outline {
        let in_turn = |share| self.steps_until(share).iter().sum::<usize>().min(self.longest());
        let scanned = &self.steps_until(NEGLIGIBLE)[..self.cells.len() - 1];
        let range = stack_range(&self.cells, self.longest());
        let needs = Needs {
            debts: self.debts(),
            range,
            short_range: stack_range(&self.cells, self.longest().min(Packing::SHORT)).min(range),
            longest: self.longest(),
            memory: in_turn(MOSTLY),
            horizon: in_turn(NEGLIGIBLE),
            recall: scanned.iter().copied().max().unwrap_or(0),
            queries: None,
            ends_in_product: false,
        };
        let levelled = Outline::levelled(Form::Packed, self.steps, self.lanes());
        Outline { sizing: Sizing::Packed(needs), ..levelled }
    }

    fn grids(&self, slots: usize) -> Vec<Grid> {
        let (run, is_long) = (self.longest().next_power_of_two().min(RUN), self.longest() > RUN);
        let widest = self.lanes().min(slots / run);

        // For one example or a few: many lanes by one run, or by two for long inputs.
        let mut grids = Vec::new();
        for lanes in NARROWER.map(|share| widest / share).into_iter().filter(|&lanes| lanes > 1) {
            grids.push(Grid { lanes, span: run });
            grids.extend(
                (is_long && 2 * run * lanes <= slots).then_some(Grid { lanes, span: 2 * run }),
            );
        }

        // For large batches: one lane. Only a long plan has the scales to scan across runs
        // that hold several steps.
        let shorter = BATCH_SPANS.into_iter().filter(|&span| span < run && (is_long || span == 1));
        grids.extend(std::iter::once(run).chain(shorter).map(|span| Grid { lanes: 1, span }));
        grids
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        let grid = Grid { lanes: setting.lanes, span: setting.span };
        let is_widest = grid == self.grids(setting.slots)[0];
        let mut packed = PackedBuilder::new(setting, is_widest);
        let mut layers = self.layers(&packed);
        let last = &self.cells[self.cells.len() - 1];
        let mut totals: Vec<Option<Value>> = vec![None; last.block.output.outputs()];

        for run in 0..setting.steps.div_ceil(setting.span) {
            // Each block turns the state of the one before into its writes, and those into its own state.
            let mut x = packed.input(self.width(), run);
            for layer in &mut layers {
                x = layer.written(&mut packed, &x);
                if let Some(scan) = &mut layer.scan {
                    let write = x.iter().map(|&value| packed.reduce(value)).collect();
                    x = scan.next(&mut packed, write);
                }
            }

            // The last block has no scan, so `x` is its writes. Its decays are in the weights of each score.
            for (score, total) in totals.iter_mut().enumerate() {
                let terms = x.iter().copied().zip(last.readout(&packed, score, run)).collect();
                let term = packed.dot(terms, packed.readout_scale(x[0]));
                *total = Some(packed.builder.accumulate(*total, term));
            }
        }
        vec![packed.finish(totals, last.block.output.bias())]
    }
}

impl Layer<'_> {
    /// `gate · write` for a run, neither relinearised nor rescaled.
    fn written(&self, packed: &mut PackedBuilder, x: &[Value]) -> Vec<Value> {
        let Self { cell, maps, dense, .. } = self;
        let mapped = dense.placement();

        // The ciphertexts of the gate, and then those of the write.
        let mut factors = Vec::new();
        for (at, value) in dense.apply(packed, x).into_iter().enumerate() {
            let (map, piece) = (at / mapped.pieces(), at % mapped.pieces());
            let bias = mapped.weights(piece, |entry| maps[map].bias()[entry.feature]);
            let mut factor = packed.builder.add_plain(value, bias);
            if let Some(square) = [cell.gate.square, cell.write.square][map] {
                let squared = square.apply(&mut packed.builder, factor);
                factor = packed.reduce(Value { pending: 0, ..squared });
            }
            factors.push(factor);
        }

        // In a single map they take turns along the lanes, so a rotation by one brings the other.
        let write = packed.placement(cell.width());
        if maps.len() == 1 {
            factors.push(packed.rotate(factors[0], write.period() * packed.setting.span));
        }
        let (gates, writes) = factors.split_at(write.pieces());
        let product = |(piece, (&gate, &other)): (usize, (&Value, &Value))| {
            let product = packed.products(&[(gate, other)], Vec::new());
            let offset = write.weights(piece, |entry| cell.offset[entry.feature]);
            packed.builder.add_plain(product, offset)
        };
        gates.iter().zip(writes).enumerate().map(product).collect()
    }
}

impl Cell<'_> {
    fn width(&self) -> usize {
        self.block.state_width()
    }

    fn is_linear(&self) -> bool {
        self.gate.square.is_none() && self.write.square.is_none()
    }

    /// See [`Layer::maps`].
    fn maps(&self, lanes: usize) -> Vec<Affine> {
        let (gate, write, padded) =
            (&self.gate.map, &self.write.map, self.width().next_power_of_two());
        if self.is_linear() && 2 * padded <= lanes {
            vec![gate.above(write, padded)]
        } else {
            vec![gate.clone(), write.clone()]
        }
    }

    /// What one score gives to each row of each ciphertext of a run's write. Copies of a
    /// feature share its weight, and steps past the input's end have none.
    fn readout(&self, packed: &PackedBuilder, score: usize, run: usize) -> Vec<Vec<f64>> {
        let (Setting { span, steps, .. }, write) = (packed.setting, packed.placement(self.width()));
        let at_position = |position: usize| {
            let age = (steps + position).checked_sub((run + 1) * span)?;
            let is_remembered = slowest(&self.decays).powi(age as i32) >= NEGLIGIBLE;
            is_remembered.then(|| folded_readout(self.block, &self.decays, score, age))
        };
        let by_position = Vec::from_iter((0..span).map(at_position));

        let share = write.period() as f64 / write.lanes as f64;
        let weight = |piece: usize, at: usize| {
            let by_feature = by_position[at % span].as_ref()?;
            Some(share * by_feature[write.entry(piece, at / span)?.feature])
        };
        let piece = |piece| (0..packed.rows()).map(|at| weight(piece, at).unwrap_or(0.0)).collect();
        (0..write.pieces()).map(piece).collect()
    }
}
