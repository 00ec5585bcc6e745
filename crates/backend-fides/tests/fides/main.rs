//! The backend against a stand-in worker, so that it is tested where FIDESlib is absent.
#![allow(clippy::unwrap_used, reason = "helpers of tests")]

mod emulator;
mod faults;
mod fixtures;
mod memory;

use hssm_backend_fides::{Accelerator, Device, Gpu, Launcher};
use hssm_ckks::{Context, SwitchKeys};
use hssm_core::backend::conformance::{self, Samples};
use hssm_core::backend::{Backend, Cipher, Encoding, Processor, Secret, Subject};
use hssm_core::model::Steps;
use hssm_core::plan::Evaluator;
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
fn a_clock_starts_and_stops_only_when_the_device_is_idle() {
    // This is long enough for the client to encrypt again in the middle of the circuit.
    let model = Samples::new(0).diagonal(Steps::Fixed(40), 1).unwrap();
    let (plan, (fault, launcher)) =
        (Plan::new(&model, Schedule::Levelled).unwrap(), fixtures::Fault::new());
    let (contract, inputs) = (plan.contract(), Samples::new(1).inputs(&model, 1).unwrap());
    let (backend, cipher) = launcher.connect(contract, &contract.keys).unwrap();
    let circuit = plan.compile(contract.shape(&inputs).unwrap()).unwrap();
    let evaluator = Evaluator::new(&backend, circuit).unwrap();

    /// A client that fails if it is asked to work while the server's kernels may be running.
    struct Fussy<'a, C>(C, &'a fixtures::Fault);
    impl<C> Fussy<'_, C> {
        fn assert_idle(&self) {
            let notes = self.1.notes();
            let last = notes.iter().rfind(|note| !note.command.starts_with("Release"));
            assert_eq!(last.unwrap().command, "Wait");
        }
    }
    impl<C: Cipher> Cipher for Fussy<'_, C> {
        type Ciphertext = C::Ciphertext;

        fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<C::Ciphertext> {
            self.assert_idle();
            self.0.encrypt(values, lanes, scale)
        }

        fn decrypt(&self, value: &C::Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
            self.assert_idle();
            self.0.decrypt(value, lanes, scale)
        }
    }

    fault.watch();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let client = Fussy(cipher, &fault);
    one_thread.install(|| evaluator.classify(&backend, &client, &inputs, &|_| ())).unwrap();
    assert!(fault.notes().iter().filter(|note| note.command == "Wait").count() > 3);

    // A kernel that fails late is an error of the wait.
    fault.set("exit Wait");
    assert_fails(backend.wait(), "Cuda failure");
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
