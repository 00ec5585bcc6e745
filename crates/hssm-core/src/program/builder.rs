//! Writes a program, and keeps every level and scale so that circuits need not.

use std::collections::HashMap;
use std::sync::Arc;

use hssm_ckks::Matrix;

use super::ops::{Call, Op, Program, Value};
use super::weights::{Constant, Key, Weights};

/// The primes that a circuit may spend, and the scale that values return to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chain<'a> {
    /// Empty for a dry run, which only finds the depth.
    pub primes: &'a [u64],
    pub scale: f64,
}

impl Chain<'_> {
    /// The prime that the next rescale divides by.
    pub(crate) fn prime(self, dropped: usize) -> f64 {
        self.primes.iter().rev().nth(dropped).map_or(self.scale, |&prime| prime as f64)
    }
}

/// A linear map with its weights, to be applied any number of times.
pub(crate) struct Map {
    pub matrix: Arc<Matrix>,
    pub weights: Vec<Weights>,
}

/// A program so far. Each method adds the calls for one operation, and gives the values that they make.
pub(crate) struct Builder<'a> {
    program: Program,
    chain: Chain<'a>,
    /// Where the results of each call on a single operand start, so that none runs twice.
    done: HashMap<(Call, usize), usize>,
    constants: HashMap<Key, usize>,
    /// The constants of each map so far, by the address of its matrix, its scale and its level. The
    /// ops keep each matrix alive, so no address comes twice.
    maps: HashMap<(*const Matrix, u64, usize), Vec<usize>>,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(chain: Chain<'a>, lanes: usize) -> Self {
        Self {
            program: Program { lanes, ..Program::default() },
            chain,
            done: HashMap::new(),
            constants: HashMap::new(),
            maps: HashMap::new(),
        }
    }

    pub(crate) fn lanes(&self) -> usize {
        self.program.lanes
    }

    pub(crate) fn finish(self, outputs: Vec<Value>) -> Program {
        Program { outputs, ..self.program }
    }

    /// The input with this index, whose level and scale are those of `like`.
    pub(crate) fn input(&mut self, index: usize, like: Value) -> Value {
        self.program.entry = like.dropped;
        Value { id: self.emit(Call::Input(index), &[], Vec::new(), 1), ..like }
    }

    /// The operands must have the same scale.
    pub(crate) fn add(&mut self, a: Value, b: Value) -> Value {
        debug_assert!(a.dropped == b.dropped && (a.scale / b.scale - 1.0).abs() < 1e-12);
        Value { id: self.emit(Call::Add, &[a, b], Vec::new(), 1), parts: a.parts.max(b.parts), ..a }
    }

    /// Adds `term` to a running total.
    pub(crate) fn accumulate(&mut self, total: Option<Value>, term: Value) -> Value {
        total.map_or(term, |total| self.add(total, term))
    }

    pub(crate) fn add_plain(&mut self, a: Value, weights: Vec<f64>) -> Value {
        if weights.iter().all(|&weight| weight == 0.0) {
            return a;
        }
        let constant = self.constant(weights, a.scale, a.dropped, 0);
        Value { id: self.emit(Call::AddPlain, &[a], vec![constant], 1), ..a }
    }

    pub(crate) fn negate(&mut self, a: Value) -> Value {
        Value { id: self.once(Call::Negate, a, 1), ..a }
    }

    /// `Σ value · weights`, for one level. The values must owe equally many rescales.
    pub(crate) fn linear(&mut self, terms: Vec<(Value, Vec<f64>)>) -> Value {
        let dropped = terms.iter().map(|(value, _)| value.dropped).max().unwrap_or(0);
        let pending = terms[0].0.pending + 1;
        let scale = (dropped..dropped + pending).map(|at| self.chain.prime(at)).product::<f64>()
            * self.chain.scale;
        self.dot(terms, Value { id: 0, scale, dropped, pending, parts: 2 })
    }

    /// `Σ a · b + Σ value · weights`, for one level. All pairs must have the same two scales.
    pub(crate) fn products(
        &mut self,
        pairs: &[(Value, Value)],
        terms: Vec<(Value, Vec<f64>)>,
    ) -> Value {
        let factors: Vec<Value> =
            pairs.iter().flat_map(|&(a, b)| [a, b]).map(|value| self.settle(value)).collect();
        let terms: Vec<_> =
            terms.into_iter().map(|(value, weights)| (self.settle(value), weights)).collect();
        let all = factors.iter().chain(terms.iter().map(|(value, _)| value));
        let dropped = all.map(|value| value.dropped).max().unwrap_or(0);
        let factors: Vec<Value> =
            factors.into_iter().map(|value| self.truncate(value, dropped)).collect();
        let id = self.emit(Call::Products, &factors, Vec::new(), 1);
        let product =
            Value { id, scale: factors[0].scale * factors[1].scale, dropped, pending: 1, parts: 3 };
        if terms.is_empty() {
            return product;
        }
        let linear = self.dot(terms, product);
        self.add(product, linear)
    }

    /// For each output, one polynomial of each input with no constant term, summed at `scale`.
    /// `weights` runs over outputs, then inputs, then powers.
    pub(crate) fn polynomials(
        &mut self,
        inputs: &[Value],
        weights: Vec<Vec<f64>>,
        degree: usize,
        scale: f64,
    ) -> Vec<Value> {
        let (first, outputs) = (inputs[0], weights.len() / (inputs.len() * degree));
        let constants = (weights.into_iter().zip((1..=degree).cycle()))
            .map(|(weights, power)| {
                self.constant(weights, scale / first.scale.powi(power as i32), first.dropped, power)
            })
            .collect();
        let id = self.emit(Call::Polynomials { degree }, inputs, constants, outputs);
        (id..id + outputs).map(|id| Value { id, scale, parts: degree + 1, ..first }).collect()
    }

    /// The outputs of a map whose weights are encoded at `scale`. The inputs are alike, of two parts.
    pub(crate) fn matrix(&mut self, map: &Map, inputs: &[Value], scale: f64) -> Vec<Value> {
        let (first, outputs) = (inputs[0], map.matrix.outputs.len());
        let constants = self.constants_of(map, scale, first.dropped);
        let id = self.emit(Call::Matrix(map.matrix.clone()), inputs, constants, outputs);
        (id..id + outputs).map(|id| Value { id, scale: first.scale * scale, ..first }).collect()
    }

    /// The rotations of one value share a decomposition.
    pub(crate) fn rotate(&mut self, a: Value, shifts: Vec<usize>) -> Vec<Value> {
        let (a, count) = (self.relinearize(a), shifts.len());
        let id = self.once(Call::Rotate(shifts), a, count);
        (id..id + count).map(|id| Value { id, ..a }).collect()
    }

    /// Relinearises, and pays the rescales that are owed.
    pub(crate) fn settle(&mut self, a: Value) -> Value {
        (0..a.pending).fold(self.relinearize(a), |value, _| self.rescale(value))
    }

    pub(crate) fn rescale(&mut self, a: Value) -> Value {
        let (id, scale) = (self.once(Call::Rescale, a, 1), a.scale / self.chain.prime(a.dropped));
        Value { id, scale, dropped: a.dropped + 1, pending: a.pending.saturating_sub(1), ..a }
    }

    pub(crate) fn relinearize(&mut self, a: Value) -> Value {
        if a.parts == 2 {
            a
        } else {
            Value { id: self.once(Call::Relinearize, a, 1), parts: 2, ..a }
        }
    }

    pub(crate) fn sum_lanes(&mut self, a: Value) -> Value {
        self.sum_parts(a, self.lanes())
    }

    /// As [`Self::sum_lanes`], if the slots had only so many lanes.
    pub(crate) fn sum_parts(&mut self, a: Value, lanes: usize) -> Value {
        Value { id: self.once(Call::SumLanes { lanes }, a, 1), ..a }
    }

    /// Brings a value to the level and scale of `like`, which is deeper and owes one rescale.
    pub(crate) fn align(&mut self, a: Value, like: Value) -> Value {
        let a = self.settle(a);
        self.dot(vec![(a, vec![1.0])], like)
    }

    pub(crate) fn truncate(&mut self, a: Value, dropped: usize) -> Value {
        if a.dropped == dropped {
            a
        } else {
            Value { id: self.once(Call::Truncate { dropped }, a, 1), dropped, ..a }
        }
    }

    /// Encodes each weight at the scale that brings its term to the level and scale of `like`.
    pub(crate) fn dot(&mut self, terms: Vec<(Value, Vec<f64>)>, like: Value) -> Value {
        let (operands, constants): (Vec<Value>, Vec<usize>) = (terms.into_iter())
            .map(|(value, weights)| {
                (
                    self.truncate(value, like.dropped),
                    self.constant(weights, like.scale / value.scale, like.dropped, 1),
                )
            })
            .unzip();
        let parts = operands.iter().map(|value| value.parts).max().unwrap_or(2);
        Value { id: self.emit(Call::Dot, &operands, constants, 1), parts, ..like }
    }

    fn constant(&mut self, weights: Vec<f64>, scale: f64, dropped: usize, power: usize) -> usize {
        self.intern(Constant { weights: weights.into(), scale, dropped, power, in_matrix: false })
    }

    /// A map comes again in every run, and may have very many weights.
    fn constants_of(&mut self, map: &Map, scale: f64, dropped: usize) -> Vec<usize> {
        let key = (Arc::as_ptr(&map.matrix), scale.to_bits(), dropped);
        if !self.maps.contains_key(&key) {
            let constant = |weights: &Weights| {
                let weights = weights.clone();
                self.intern(Constant { weights, scale, dropped, power: 1, in_matrix: true })
            };
            let constants = map.weights.iter().map(constant).collect();
            self.maps.insert(key, constants);
        }
        self.maps[&key].clone()
    }

    /// Equal constants are encoded once.
    fn intern(&mut self, constant: Constant) -> usize {
        *self.constants.entry(constant.key()).or_insert_with(|| {
            self.program.constants.push(constant);
            self.program.constants.len() - 1
        })
    }

    /// As [`Self::emit`], unless the same call has been made on this operand.
    fn once(&mut self, call: Call, operand: Value, results: usize) -> usize {
        let key = (call, operand.id);
        if let Some(&id) = self.done.get(&key) {
            return id;
        }
        let id = self.emit(key.0.clone(), &[operand], Vec::new(), results);
        self.done.insert(key, id);
        id
    }

    /// Appends a call, and gives the id of its first result. The others follow it.
    fn emit(
        &mut self,
        call: Call,
        operands: &[Value],
        constants: Vec<usize>,
        results: usize,
    ) -> usize {
        let id = self.program.ops.last().map_or(0, |op| op.results.end);
        let operands = operands.iter().map(|value| value.id).collect();
        self.program.ops.push(Op { call, operands, constants, results: id..id + results });
        id
    }
}
