//! A whole exchange gives the same bytes from the same seed, on every kernel and on every platform.
//!
//! `HSSM_EXCHANGE_DIGESTS` names a file for comparing platforms, as `scripts/check-targets` does: a run
//! writes its digests there or, if the file exists, must find the same.
#![allow(clippy::unwrap_used, reason = "helpers of tests")]

use std::sync::atomic::{AtomicU64, Ordering};
use std::{env, fs};

use hssm_ckks::{Kernel, Native, Parameters, Provider, SecretKey, Seed};
use hssm_core::backend::conformance::Samples;
use hssm_core::backend::{Cpu, Processor, Secret};
use hssm_core::model::Steps;
use hssm_core::plan::{Evaluator, Form};
use hssm_core::wire::{EvalKey, Header, PublicKey, Reply, Request, Rounded};
use hssm_core::{Fingerprint, Plan, Result, Schedule, lifted};
use rayon::ThreadPoolBuilder;

/// The native provider with a counter for its entropy, which is only for tests.
#[derive(Default)]
struct Counting(AtomicU64);

impl Provider for Counting {
    fn name(&self) -> &'static str {
        "counting"
    }

    fn seed(&self) -> hssm_ckks::Result<Seed> {
        Ok(blake3::hash(&self.0.fetch_add(1, Ordering::Relaxed).to_le_bytes()).into())
    }

    fn ternary(&self, count: usize) -> hssm_ckks::Result<hssm_ckks::Samples> {
        Ok(Native::ternary_from(self.seed()?, count))
    }

    fn noise(&self, count: usize) -> hssm_ckks::Result<hssm_ckks::Samples> {
        Native::noise_from(self, count)
    }

    fn roots(&self, parameters: &Parameters) -> hssm_ckks::Result<Vec<u64>> {
        Native.roots(parameters)
    }

    fn rotation_map(&self, parameters: &Parameters, by: usize) -> hssm_ckks::Result<Vec<u32>> {
        Native.rotation_map(parameters, by)
    }

    fn decode(&self, parameters: &Parameters, phase: &[f64]) -> hssm_ckks::Result<Vec<f64>> {
        Native.decode(parameters, phase)
    }
}

/// Runs work that draws seeds on one thread, so that it draws them in one order.
fn in_order<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work)
}

/// Plays both roles through their bytes, checks the scores, and gives a line for each object's digest.
fn exchange(name: &str, plan: &Plan, kernel: Kernel) -> Result<String> {
    let (contract, inputs) = (plan.contract(), Samples::new(2).inputs(plan.model(), 1)?);
    let provider: &Counting = Box::leak(Box::default());
    let context = Processor::new(kernel, provider).context(&contract.parameters)?;
    let header = Header::new(contract, Fingerprint::from([0; 16]));
    let shape = contract.shape(&inputs)?;
    let circuit = plan.compile(shape)?;

    // The client makes its keys and a request.
    let secret = Secret::generate(&context)?;
    let public_key = PublicKey::new(header.clone(), secret.key().public_key()?).to_bytes()?;
    let keys = in_order(|| secret.switch_keys(&circuit.keys()))?;
    let eval_key = EvalKey::new(header.clone(), keys).to_bytes()?;
    let encrypt = |index| contract.encrypt(&secret, shape, &inputs, index);
    let request = in_order(|| Request::write(&header, contract, shape, false, encrypt))?;

    // The server replies.
    let server = Cpu::new(&context, EvalKey::from_bytes(&eval_key)?.keys)?;
    let (received, scale) = (Request::from_bytes(&request)?, circuit.output_scale());
    let outputs = Evaluator::new(&server, circuit)?.evaluate(&server, shape.steps, &mut |at| {
        at.iter().map(|&index| received.ciphertext(index)).collect()
    })?;
    let reply = Reply::new(header.clone(), shape, false, scale, outputs).to_bytes()?;

    // The client decrypts.
    let outputs = Reply::from_bytes(&reply, &header, contract)?.ciphertexts;
    let scores = contract.decrypt(&secret, shape, &outputs, scale, 1)?.remove(0);
    let exact = plan.model().scores(&inputs[0])?;
    assert_eq!(scores.len(), exact.len());
    for (found, exact) in scores.iter().zip(exact) {
        assert!((found - exact).abs() <= contract.error_bound, "{name}: {found} for {exact}");
    }

    // Decoding adds fresh noise, so what is compared is the decryption before it.
    let phase = secret.key().phase(&outputs[0], shape.rows())?;
    let decryption = phase.iter().flat_map(|value| value.to_le_bytes()).collect();
    let objects = [
        ("public key", public_key),
        ("evaluation key", eval_key),
        ("request", request),
        ("reply", reply),
        ("decryption", decryption),
    ];
    Ok(objects.map(|(what, bytes)| format!("{name} {what}: {}\n", blake3::hash(&bytes))).concat())
}

/// Likewise on a lifted schedule, where nothing adds noise to a decryption.
fn lifted_exchange(plan: &Plan, examples: usize, kernel: Kernel) -> Result<String> {
    let (model, contract) = (plan.model(), plan.contract());
    let provider: &Counting = Box::leak(Box::default());
    let context = Processor::new(kernel, provider).context(&contract.parameters)?;
    let (header, secret) =
        (Header::new(contract, Fingerprint::from([0; 16])), SecretKey::generate(&context)?);
    let inputs = Samples::new(2).inputs(model, examples)?;
    let encrypt = |message: &[i64], bytes, row: &mut [u8]| secret.encrypt_row(message, bytes, row);
    let shape = contract.shape(&inputs)?;
    let request = in_order(|| lifted::encrypt(contract, &header, false, shape, &inputs, encrypt))?;

    let received = Request::open(&request, &header, contract)?;
    let evaluator = lifted::Evaluator::new(model, contract, &context, received.shape)?;
    let reply = evaluator.answer(&received, None)?.unwrap();

    let scores =
        lifted::decrypt(contract, &secret, &Rounded::from_bytes(&reply, &header, contract)?)?;
    assert!((scores[0][0] - model.scores(&inputs[0])?[0]).abs() <= contract.error_bound);
    let digest = |(what, bytes): (&str, Vec<u8>)| {
        format!("lifted {what} of {examples}: {}\n", blake3::hash(&bytes))
    };
    Ok([("request", request), ("reply", reply)].map(digest).concat())
}

#[test]
fn an_exchange_has_the_same_bytes_everywhere() -> Result<()> {
    let mut samples = Samples::new(1);
    let folded = Plan::new(&samples.diagonal(Steps::Fixed(4), 3)?, Schedule::Auto)?;
    let packed = Plan::new(&samples.stack(Steps::Fixed(3))?, Schedule::Packed)?;
    let light = Plan::new(folded.model(), Schedule::Lifted)?;
    assert!(folded.contract().form == Form::Folded && packed.contract().keys.relinearization);

    let on = |kernel: Kernel| -> Result<String> {
        let programs = exchange("folded", &folded, kernel)? + &exchange("packed", &packed, kernel)?;
        Ok(programs
            + &lifted_exchange(&light, 1, kernel)?
            + &lifted_exchange(&light, 2000, kernel)?)
    };
    let digests = on(Kernel::default())?;
    for kernel in Kernel::available().into_iter().skip(1) {
        assert_eq!(on(kernel)?, digests, "on the {} kernel", kernel.name());
    }

    match env::var_os("HSSM_EXCHANGE_DIGESTS") {
        Some(file) if fs::exists(&file).unwrap() => {
            assert_eq!(digests, fs::read_to_string(file).unwrap(), "on another platform");
        }
        Some(file) => fs::write(file, digests).unwrap(),
        None => {}
    }
    Ok(())
}
