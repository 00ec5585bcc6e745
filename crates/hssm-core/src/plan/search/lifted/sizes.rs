//! The choice of a modulus, and its division among the scales.

use hssm_ckks::Parameters;
use hssm_ckks::linear::{HIDDEN_BITS, MAX_ROUNDED_BITS};

use super::demand::Demand;
use super::proof::{Errors, deviation, largest_scale, span_for};
use crate::circuit::Lifted;
use crate::contract::{Contract, Form, KeyList, Lifting, Schedule};
use crate::model::Model;
use crate::plan::search::draft::{DEVIATIONS, TOLERANCE};
use crate::{Error, Result};

/// A ring, the bits of its primes, and the bytes of an encrypted value. Rounding to those adds about
/// as much noise as the public key does, or less.
struct Size {
    ring: usize,
    primes: &'static [u32],
    body_bytes: usize,
}

/// From the cheapest up. The third fills all that ring 2048 may have.
const FOR_REQUESTS: &[Size] = &[
    Size { ring: 2048, primes: &[48], body_bytes: 5 },
    Size { ring: 2048, primes: &[50], body_bytes: 6 },
    Size { ring: 2048, primes: &[27, 26], body_bytes: 6 },
    Size { ring: 4096, primes: &[32, 32], body_bytes: 7 },
    Size { ring: 4096, primes: &[40, 40], body_bytes: 9 },
];
/// A stream has a third scale. The last fills all that ring 4096 may have.
const FOR_STREAMS: &[Size] = &[
    Size { ring: 4096, primes: &[40, 40], body_bytes: 9 },
    Size { ring: 4096, primes: &[48, 48], body_bytes: 11 },
    Size { ring: 4096, primes: &[36, 35, 35], body_bytes: 12 },
];

/// The share of the tolerance that a search leaves for rounding the reply.
const REPLY_SHARE: f64 = 0.1;
/// A stream keeps the fewest accumulators whose forgetting takes at most this share of it.
const TRUNCATION_SHARE: f64 = 0.1;
const HISTORIES: std::ops::RangeInclusive<usize> = 2..=8;
/// Scaled numbers stay within 64-bit integers, though a stream's factors reach 256.
const MAX_SCALE: f64 = (1u64 << 48) as f64;
const MAX_WEIGHT: f64 = (1u64 << 62) as f64;
/// A source of error counts as at least this large, so that weights of zero still get finite scales.
const LEAST: f64 = 1e-3;

/// All that a client's keys and requests fix.
struct Client {
    parameters: Parameters,
    body_bytes: usize,
    span: usize,
    /// `None` for a client that is yet to be made.
    input_scale: Option<f64>,
}

/// A model with what it asks of a modulus.
struct Draft<'a> {
    model: &'a Model,
    circuit: Lifted,
    demand: Demand,
    history: usize,
}

/// The contract on the smallest modulus that keeps the error within the tolerance, under either key.
pub(in crate::plan) fn search(model: &Model, schedule: Schedule) -> Result<Contract> {
    let draft = Draft::new(model, Lifted::new(model, schedule, None)?)?;
    let mut least = f64::INFINITY;
    for size in if schedule.is_stream() { FOR_STREAMS } else { FOR_REQUESTS } {
        let parameters = Parameters::generate_linear(size.ring, size.primes)?;

        // Outputs share a product as far as one example's values, spread that wide, fit one row.
        let values = draft.circuit.steps.fixed().map(|steps| steps * draft.circuit.values());
        let room = values.map_or(1, |values| (size.ring + 1) / (values + 1));
        for span in [room.clamp(1, model.outputs()), 1] {
            let client = Client {
                parameters: parameters.clone(),
                body_bytes: size.body_bytes,
                span,
                input_scale: None,
            };
            let (contract, unrounded) = draft.on(client, schedule, TOLERANCE);
            if unrounded <= (1.0 - REPLY_SHARE) * TOLERANCE {
                return contract.check().map(|()| contract);
            }
            least = least.min(unrounded);
        }
    }
    Err(Error::Imprecise { range: draft.demand.range(), error: least, limit: TOLERANCE })
}

/// The contract of a later model for a client, whether or not its error is within `tolerance`.
pub(in crate::plan) fn follow(
    model: &Model,
    circuit: Lifted,
    client: &Contract,
    lifting: Lifting,
    tolerance: f64,
) -> Result<Contract> {
    if circuit.degree > lifting.degree {
        return Err(Error::Unsuited(format!(
            "its gate and write have degree {}, and the client sends polynomials up to degree {}",
            circuit.degree, lifting.degree
        )));
    }
    let (parameters, input_scale) = (client.parameters.clone(), Some(client.input_scale));
    let theirs =
        Client { parameters, body_bytes: lifting.body_bytes, span: lifting.span, input_scale };
    Ok(Draft::new(model, circuit)?.on(theirs, client.schedule, tolerance).0)
}

impl<'a> Draft<'a> {
    fn new(model: &'a Model, circuit: Lifted) -> Result<Self> {
        let mut history = *HISTORIES.start();
        loop {
            let demand = Demand::new(&circuit, history)?;
            let forgets =
                circuit.is_stream && demand.truncation_error > TRUNCATION_SHARE * TOLERANCE;
            if !forgets || history == *HISTORIES.end() {
                return Ok(Self { model, circuit, demand, history });
            }
            history += 1;
        }
    }

    /// The contract with the smallest reply that keeps to `tolerance`, and its error with the largest.
    fn on(&self, client: Client, schedule: Schedule, tolerance: f64) -> (Contract, f64) {
        let Self { model, circuit, demand, history } = self;
        let [input_scale, write_scale, scale] = self.scales(&client);
        let (Client { parameters, body_bytes, span, .. }, most) =
            (client, MAX_ROUNDED_BITS - Lifting::FINER_BITS);
        let lifting =
            Lifting { degree: circuit.degree, body_bytes, span, reply_bits: most, write_scale };
        let unproved = Contract {
            model: model.fingerprint(),
            schedule,
            form: Form::Lifted,
            parameters,
            input_scale,
            keys: KeyList::default(),
            depth: 0,
            range: demand.range(),
            error_bound: f64::INFINITY,
            public_error_bound: f64::INFINITY,
            truncation_error: demand.truncation_error,
            scale,
            width: model.width(),
            outputs: model.outputs(),
            steps: circuit.steps,
            horizon: circuit.horizon,
            history: *history,
            layouts: Vec::new(),
            spread: false,
            packing: None,
            lifting: None,
            shared: None,
        };

        let [secret, public] =
            [false, true].map(|key| Errors::new(demand, &unproved, lifting, key));
        let reply_bits =
            (HIDDEN_BITS + 1..most).find(|&bits| public.bound(bits) <= tolerance).unwrap_or(most);
        let contract = Contract {
            error_bound: secret.bound(reply_bits),
            public_error_bound: public.bound(reply_bits),
            lifting: Some(Lifting { reply_bits, ..lifting }),
            ..unproved
        };
        (contract, public.bound(most))
    }

    /// The scales of the inputs, of a stream's writes, and of the weights.
    ///
    /// Each source of error is some number over one scale, and the modulus limits the scales' product.
    /// The sum of such errors is least when they are equal.
    fn scales(&self, client: &Client) -> [f64; 3] {
        let demand = &self.demand;
        let product = client.parameters.modulus() / span_for(demand.range());
        let noise = DEVIATIONS * deviation(&client.parameters, client.body_bytes, true);
        let inputs = (noise * demand.gain(client.span)).max(LEAST);

        let Some(reading) = demand.reading.map(|reading| reading.max(LEAST)) else {
            // A rounded weight is off by a quarter of a unit on average.
            let (weights, most) = (demand.count() / 4.0, largest_scale(demand).min(MAX_SCALE));
            let balanced = (product * weights / inputs).sqrt().min(most);
            let input_scale = client.input_scale.unwrap_or((product / balanced).min(MAX_SCALE));
            return [input_scale, 1.0, (product / input_scale).min(most)];
        };
        let writing = (demand.total() / 2.0).max(LEAST);
        let balanced = inputs * (product / (inputs * writing * reading)).cbrt();
        let input_scale = client.input_scale.unwrap_or(balanced.min(MAX_SCALE));
        let write_scale = (product / input_scale * writing / reading).sqrt().clamp(1.0, MAX_SCALE);
        let most = MAX_SCALE.min(MAX_WEIGHT / demand.total());
        [input_scale, write_scale, (product / input_scale / write_scale).min(most)]
    }
}
