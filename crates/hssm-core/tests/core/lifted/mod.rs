//! The lifted schedules under real encryption, through their bytes.

mod later;
mod planner;
mod requests;
mod streams;

use hssm_ckks::{Context, PublicKey, SecretKey};
use hssm_core::backend::Processor;
use hssm_core::lifted::{self, Evaluator, Stream};
use hssm_core::model::{Affine, Block, Carry, Network, Path, Quadratic, Steps};
use hssm_core::plan::Contract;
use hssm_core::wire::{Header, Request, Rounded};
use hssm_core::{Fingerprint, Model, Plan, Sequence};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Gates under which a block that writes `x` has these degrees.
const LINEAR: Quadratic = [1.0, 0.0, 0.0];
const CUBIC: Quadratic = [0.5, 0.25, -0.2];

/// A diagonal block that writes `gate(x) · x`, with random readouts of up to `size` and no bias.
fn block(
    width: usize,
    gate: Quadratic,
    carry: Carry,
    outputs: usize,
    size: f64,
    steps: Steps,
) -> Model {
    let (same, mut rng) = (|| Affine::identity(width), StdRng::seed_from_u64(outputs as u64));
    let weights = (0..outputs * width * carry.tracks()).map(|_| rng.random_range(-size..size));
    let readout = Affine::dense(weights.collect(), vec![0.0; outputs]).unwrap();
    let (gate, write) = (Path::new(same(), gate), Path::new(same(), [0.0, 1.0, 0.0]));
    Model::new(Network::Recurrent(vec![Block::new(same(), gate, write, carry, readout)]), steps)
        .unwrap()
}

/// One linear step, as the light recipe has behind a filter bank.
fn light(width: usize, outputs: usize, size: f64) -> Model {
    block(width, LINEAR, Carry::Public(vec![0.0]), outputs, size, Steps::Fixed(1))
}

/// Encrypts by the `client`'s contract, and holds the answers of a later model's `plan` to plaintext.
pub fn answers(client: &Contract, plan: &Plan, inputs: &[Sequence]) {
    Keys::new(client).exchange(plan, inputs);
}

/// A client with both its keys.
struct Keys {
    contract: Contract,
    context: Context,
    header: Header,
    secret: SecretKey,
    public: PublicKey,
}

impl Keys {
    fn new(contract: &Contract) -> Self {
        let context = Processor::default().context(&contract.parameters).unwrap();
        let secret = SecretKey::generate(&context).unwrap();
        let public = PublicKey::new(&context, secret.public_key().unwrap()).unwrap();
        let header = Header::new(contract, Fingerprint::from([1; 16]));
        Self { contract: contract.clone(), context, header, secret, public }
    }

    fn encrypt(&self, inputs: &[Sequence], public_key: bool) -> Vec<u8> {
        let encrypt = |message: &[i64], bytes, row: &mut [u8]| match public_key {
            true => self.public.encrypt_row(message, bytes, row),
            false => self.secret.encrypt_row(message, bytes, row),
        };
        let shape = self.contract.shape(inputs).unwrap();
        lifted::encrypt(&self.contract, &self.header, public_key, shape, inputs, encrypt).unwrap()
    }

    fn answer(&self, plan: &Plan, request: &[u8]) -> hssm_core::Result<Vec<u8>> {
        let request = Request::open(request, &self.header, plan.contract())?;
        let (model, contract, shape) = (plan.model(), plan.contract(), request.shape);
        let reply = match contract.schedule.is_stream() {
            true => Stream::open(model, contract, &self.context, shape)?.answer(
                &request,
                &self.header,
                None,
            ),
            false => Evaluator::new(model, contract, &self.context, shape)?.answer(&request, None),
        };
        Ok(reply?.unwrap())
    }

    /// Holds a reply of the `plan` to the `exact` scores, within the bound of the key that it names.
    #[track_caller]
    fn check(&self, plan: &Plan, reply: &[u8], exact: &[Vec<f64>]) {
        let contract = plan.contract();
        let reply = Rounded::from_bytes(reply, &self.header, contract).unwrap();
        let mut found = lifted::decrypt(contract, &self.secret, &reply).unwrap();
        found.iter_mut().for_each(|scores| contract.round(scores, reply.public_key));

        let bound =
            if reply.public_key { contract.public_error_bound } else { contract.error_bound };
        assert!(bound <= 1e-3, "the bound is {bound}");
        assert!(found.iter().map(Vec::len).eq(exact.iter().map(Vec::len)));
        for (found, exact) in found.concat().iter().zip(exact.concat()) {
            assert!((found - exact).abs() <= bound, "{found} for {exact}, beyond {bound}");
        }
    }

    /// Has the `plan` answer the inputs under either key, and gives the secret key's bytes, there and back.
    #[track_caller]
    fn exchange(&self, plan: &Plan, inputs: &[Sequence]) -> [usize; 2] {
        let exact = Vec::from_iter(inputs.iter().map(|input| plan.model().scores(input).unwrap()));
        [false, true].map(|public_key| {
            let request = self.encrypt(inputs, public_key);
            let reply = self.answer(plan, &request).unwrap();
            self.check(plan, &reply, &exact);
            [request.len(), reply.len()]
        })[0]
    }
}
