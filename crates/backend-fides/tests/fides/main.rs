//! The backend against a stand-in worker, so that it is tested where FIDESlib is absent.
#![allow(clippy::unwrap_used, reason = "helpers of tests")]

mod emulator;
mod faults;

use hssm_backend_fides::{Accelerator, Device, Gpu, Launcher};
use hssm_ckks::{Context, SwitchKeys};
use hssm_core::backend::conformance::{self, Samples};
use hssm_core::backend::{Backend, Cipher, Encoding, Processor, Secret};
use hssm_core::model::Steps;
use hssm_core::{Model, Plan, Result, Schedule};

fn model() -> Model {
    Samples::new(0).diagonal(Steps::Fixed(2), 1).unwrap()
}

fn plan() -> Plan {
    Plan::new(&model(), Schedule::Levelled).unwrap()
}

fn context(plan: &Plan) -> Context {
    Processor::default().context(&plan.contract().parameters).unwrap()
}

fn start(plan: &Plan, launcher: Launcher) -> Result<Accelerator> {
    Accelerator::start(&context(plan), launcher)
}

fn secret(plan: &Plan) -> Secret {
    Secret::generate(&context(plan)).unwrap()
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, expected: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn every_operation_architecture_and_stream_conforms_and_keeps_the_rules() {
    conformance::check(&emulator::launcher(None), |part| println!("passed: {part}")).unwrap();
}

#[test]
fn a_call_that_breaks_a_rule_never_reaches_the_worker() {
    let plan = plan();
    let (contract, top) = (plan.contract(), plan.contract().parameters.primes().len());
    let client = secret(&plan);
    let backend =
        start(&plan, emulator::launcher(None)).unwrap().connect(SwitchKeys::new()).unwrap();
    let a = client.encrypt(&[0.5], 1, contract.input_scale).unwrap().into();
    let last = backend.truncate(&a, 1).unwrap();
    let weights = backend.encode(&[1.0, 2.0], Encoding::new(1e9, top, 1)).unwrap();

    assert_fails(backend.add(&a, &last), "terms have the same primes");
    assert_fails(backend.mul_plain(&last, &weights), "factors have the same primes");
    assert_fails(backend.rescale(&last), "leaves a prime");
    assert_fails(backend.mul(&a, &a), "lacks the key for rotation 0");
    assert_fails(backend.rotate(&a, 2, &[1]), "lacks the key for rotation");
    assert_fails(backend.rotate(&a, 2, &[0]), "not none or all");
    assert_fails(backend.encode(&[f64::NAN], Encoding::new(1e9, top, 1)), "finite");
    assert_fails(backend.encode(&[1.0], Encoding::new(1e9, top, 2)), "no power");
    let mut product = a.download().unwrap();
    product.parts.push(product.parts[0].clone());
    assert_fails(backend.negate(&product.into()), "two parts");

    let sum = backend.add(&a, &a).unwrap().download().unwrap();
    let sum = client.decrypt(&sum, 1, contract.input_scale).unwrap();
    assert!((sum[0] - 1.0).abs() < 1e-6);
}

#[test]
fn a_folded_plan_is_refused_with_the_remedy() {
    let folded = Plan::new(&model(), Schedule::Auto).unwrap();
    assert_fails(start(&folded, emulator::launcher(None)), "infer keygen --backend fides");
}

#[test]
fn a_missing_gpu_is_an_error_and_never_the_cpu() {
    let mut launcher = emulator::launcher(None);
    launcher.device = Device::Gpu(4096);
    let expected = Gpu::count().map_or_else(|error| error.to_string(), |_| "no GPU 4096".into());
    assert_fails(launcher.check(), &expected);
    assert_fails(start(&plan(), launcher), &expected);
}

#[test]
fn a_missing_worker_is_named() {
    let mut launcher = emulator::launcher(None);
    launcher.program.set_file_name("absent");
    assert!(launcher.check().is_err() && emulator::launcher(None).check().is_ok());
    assert_fails(start(&plan(), launcher), "absent: No such file");
}
