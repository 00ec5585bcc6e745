//! The server's end: a request's bytes to the reply's, in one pass.

use std::time::Instant;

use hssm_ckks::Context;
use hssm_ckks::linear::{Clipped, Filter, Scalars, Sums};
use rayon::prelude::*;

use super::product::{damaged, encode, filter, finish};
use crate::Result;
use crate::circuit::Lifted;
use crate::contract::{Contract, Shape, Tiling};
use crate::model::Model;
use crate::wire::{Request, Rounded, Scan};

/// The rows that are hashed and used together. Their bytes stay in the second cache in between.
const WINDOW: usize = 16;
/// Filters that would take more bytes are not kept, but encoded again for each batch.
const FILTER_MEMORY: usize = 256 << 20;

/// A lifted plan's weights, encoded for one layout. It holds no key, so all clients can share one.
pub struct Evaluator {
    context: Context,
    contract: Contract,
    /// For each output, a weight for each value, and its constant.
    weights: Vec<Vec<i64>>,
    constants: Vec<f64>,
    encoded: Encoded,
    memory: usize,
}

enum Encoded {
    /// With one value of each example in a row.
    Scalars(Scalars),
    /// For each product, a filter for each row.
    Filters(Vec<Vec<Filter>>),
    TooLarge,
}

impl Evaluator {
    /// Encodes the weights for any number of examples in the layout of `shape`. The model and
    /// the contract are those of a plan.
    pub fn new(
        model: &Model,
        contract: &Contract,
        context: &Context,
        shape: Shape,
    ) -> Result<Self> {
        let (circuit, contract) = (Lifted::of(model, contract)?, contract.clone());
        contract.check_shape(shape)?;
        let output = |output: usize| {
            let (mut weights, mut constant) = (Vec::new(), circuit.bias[output]);
            for step in circuit.by_step(output, shape.steps) {
                weights.extend(encode(&step.weights, contract.scale));
                constant += step.constant;
            }
            (weights, constant)
        };
        let (weights, constants): (Vec<_>, _) =
            (0..contract.outputs).into_par_iter().map(output).unzip();

        let tiling = contract.tiling(shape)?;
        let filter_bytes =
            context.parameters().primes().len() * context.parameters().ring() * size_of::<u64>();
        let all_filters = filter_bytes.saturating_mul(tiling.products() * tiling.rows());
        let (encoded, filters) = if shape.rows() == 1 {
            (Encoded::Scalars(Scalars::new(&weights)?), 0)
        } else if all_filters <= FILTER_MEMORY {
            let product = |outputs| {
                let rows = (0..tiling.rows()).into_par_iter();
                rows.map(|row| filter(context, &tiling, outputs, row)).collect()
            };
            let filters = weights.par_chunks(shape.span).map(product).collect::<Result<_>>()?;
            (Encoded::Filters(filters), all_filters)
        } else {
            (Encoded::TooLarge, 0)
        };

        // The weights are held twice: as they are, and as taps or scalars.
        let memory = filters + 2 * contract.outputs * tiling.values() * size_of::<i64>();
        Ok(Self { context: context.clone(), contract, weights, constants, encoded, memory })
    }

    /// The bytes of its weights.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// The bytes of the reply to a request that [`Request::open`] gave, in the same layout.
    /// It is `None` if the deadline passes first. No reply is made unless the checksum is right.
    pub fn answer(&self, request: &Request, deadline: Option<Instant>) -> Result<Option<Vec<u8>>> {
        let tiling = self.contract.tiling(request.shape)?;
        Rounded::check_size(&tiling)?;

        // Inside the pool, the many small forks below need no hand-over between threads.
        let products = rayon::scope(|_| {
            request.scan(|scan| {
                let pass =
                    Pass { evaluator: self, tiling, public_key: request.public_key, deadline };
                (0..tiling.batches())
                    .map(|batch| pass.batch(batch, scan))
                    .collect::<Result<Option<Vec<_>>>>()
            })
        })?;
        let write = |products: Vec<Vec<Vec<u8>>>| {
            let products = products.iter().flatten().map(Vec::as_slice).collect();
            Rounded { tiling, public_key: request.public_key, products }
                .to_bytes(&request.header.of_model(&self.contract))
        };
        products.map(write).transpose()
    }
}

/// The work on one request.
struct Pass<'a> {
    evaluator: &'a Evaluator,
    tiling: Tiling<'a>,
    public_key: bool,
    deadline: Option<Instant>,
}

impl Pass<'_> {
    /// The rounded products of a batch, whose rows come next in the scan.
    fn batch(&self, batch: usize, scan: &mut Scan) -> Result<Option<Vec<Vec<u8>>>> {
        let (Evaluator { context, contract, constants, encoded, .. }, tiling) =
            (self.evaluator, &self.tiling);
        let sums = if let Encoded::Scalars(scalars) = encoded {
            let mut sums = Sums::new(context, tiling.format(batch, self.public_key), scalars)?;
            let add = |_, rows: &[u8]| sums.add(rows).map_err(damaged("request"));
            self.each_window(batch, scan, add)?.then(|| sums.finish())
        } else {
            let zero = |product| Clipped::zero(context, tiling.scores(batch, product).len());
            let mut sums = Vec::from_iter((0..tiling.products()).map(zero));
            let add = |first, rows: &[u8]| self.add_filtered(batch, first, rows, &mut sums);
            self.each_window(batch, scan, add)?.then_some(sums)
        };

        let round = |sums: Vec<Clipped>| {
            let products = sums.into_par_iter().zip(constants.par_chunks(tiling.shape.span));
            products
                .map(|(sum, constants)| finish(context, contract, tiling, sum, constants))
                .collect()
        };
        sums.map(round).transpose()
    }

    /// Gives `add` the index of each window's first row, and its bytes. Tells whether it ended in time.
    fn each_window(
        &self,
        batch: usize,
        scan: &mut Scan,
        mut add: impl FnMut(usize, &[u8]) -> Result<()> + Send,
    ) -> Result<bool> {
        let (tiling, rows) = (&self.tiling, self.tiling.rows());
        let size = tiling.format(batch, self.public_key).size(tiling.parameters);
        for first in (0..rows).step_by(WINDOW) {
            if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return Ok(false);
            }
            scan.next(WINDOW.min(rows - first) * size, |bytes| add(first, bytes))?;
        }
        Ok(true)
    }

    /// Adds some rows, from row `first` on, to each product.
    fn add_filtered(
        &self,
        batch: usize,
        first: usize,
        rows: &[u8],
        sums: &mut [Clipped],
    ) -> Result<()> {
        let (Evaluator { context, weights, encoded, .. }, tiling) = (self.evaluator, &self.tiling);
        let format = tiling.format(batch, self.public_key);
        let rows = rows.par_chunks(format.size(tiling.parameters));
        let rows = rows.map(|row| Clipped::read(context, format, row).map_err(damaged("request")));
        let rows: Vec<Clipped> = rows.collect::<Result<_>>()?;

        sums.par_iter_mut().enumerate().try_for_each(|(product, sum)| {
            let fresh: Vec<Filter>;
            let filters = if let Encoded::Filters(kept) = encoded {
                &kept[product][first..]
            } else {
                let outputs = &weights[tiling.outputs_of(product)];
                let encode = |row| filter(context, tiling, outputs, first + row);
                fresh = (0..rows.len()).map(encode).collect::<Result<_>>()?;
                &fresh
            };
            let terms = Vec::from_iter(rows.iter().zip(filters));
            Ok(sum.add_filtered(context, &terms, &tiling.scores(batch, product))?)
        })
    }
}
