mod encryption;
mod fork;
mod kernels;
mod native;

use hssm_ckks::{Context, Parameters};
use hssm_core::backend::conformance::{self, Samples};
use hssm_core::model::Steps;
use hssm_core::plan::Evaluator;
use hssm_core::{Plan, Schedule};

use crate::{Kernel, PaperClient, provider};

/// With OpenFHE as its provider.
fn context(parameters: &Parameters, kernel: hssm_ckks::Kernel) -> Context {
    Context::new(parameters, kernel, provider().unwrap()).unwrap()
}

fn folded_plan() -> Plan {
    Plan::new(&Samples::new(1).diagonal(Steps::Fixed(4), 3).unwrap(), Schedule::Auto).unwrap()
}

#[test]
fn every_operation_conforms_on_every_kernel() {
    let plan = folded_plan();
    for kernel in Kernel::available() {
        conformance::operations(&kernel).unwrap();
        for examples in [1, 700, 5000] {
            let inputs = Samples::new(2).inputs(plan.model(), examples).unwrap();
            conformance::against_plaintext(&kernel, kernel.name(), &plan, &inputs).unwrap();
        }
    }
}

#[test]
fn every_architecture_conforms() {
    conformance::architectures(&Kernel::default(), Schedule::Auto).unwrap();
}

#[test]
fn the_whole_suite_passes() {
    conformance::check(&Kernel::default(), |_| ()).unwrap();
}

#[test]
fn the_papers_profile_ends_at_level_4_and_degree_2() {
    let mut samples = Samples::new(3);
    let models = samples.models().unwrap();
    for (name, model) in models.iter().filter(|(name, _)| ["diagonal", "dense"].contains(name)) {
        let (plan, inputs) =
            (Plan::new(model, Schedule::Paper).unwrap(), samples.inputs(model, 1).unwrap());
        let circuit = plan.compile(plan.contract().shape(&inputs).unwrap()).unwrap();
        let (server, client) = PaperClient::connect(circuit.contract(), &circuit.keys()).unwrap();
        let outcome = Evaluator::new(&server, circuit)
            .unwrap()
            .classify_as_bytes(&server, &client, &inputs, &|_| ())
            .unwrap();
        assert!(
            (outcome.scores[0][1] - model.scores(&inputs[0]).unwrap()[1]).abs() < 1e-7,
            "{name}"
        );
        let facts = client.facts(&server).unwrap();
        assert_eq!(
            (facts.ring, facts.final_level, facts.noise_scale_degree),
            (32768, if *name == "dense" { 3 } else { 4 }, 2)
        );
    }
}
