//! The tuned kernels against the same circuits on OpenFHE's own calls.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Error, Result, ensure};
use hssm_backend_openfhe::{Kernel, Reference};
use hssm_core::backend::{Subject, conformance::Samples};
use hssm_core::model::Steps;
use hssm_core::{Model, Parameters, Plan, Schedule};
use hssm_infer::BackendName;

use crate::models::Models;
use crate::programs::since;
use crate::rig::{Roles, Work};
use crate::table::{Interval, row};
use crate::timing::Timed;
use crate::{Options, Table};

/// The task circuit on a full batch.
pub fn kernels(options: &Options) -> Result<Table> {
    let model =
        if options.quick { Samples::new(1).diagonal(Steps::Fixed(4), 1)? } else { Models::task()? };
    let mut contract = Plan::new(&model, Schedule::Auto)?.contract().clone();
    let (ring, limbs) = (contract.parameters.ring(), contract.parameters.primes().len());
    // OpenFHE's calls need a context that could switch keys. The ciphertexts' primes stay the same.
    contract.parameters = Parameters::generate(ring, &vec![50; limbs], limbs)?;
    let (plan, examples) = (Plan::adopt(&model, &contract)?, ring / 2);

    let request = vec![1u64; contract.inputs(contract.shape_for(examples, 4)?) * 2 * limbs * ring];
    let read = |_| {
        let start = Instant::now();
        black_box(black_box(&request).iter().fold(0, |all, word| all ^ word));
        since(start)
    };
    let floor: Interval = (0..options.repeats()).map(read).collect();
    let mut table = Table::new("arithmetic batch_ms ms_per_example times_reading");
    let mut push = |name: &str, time: Interval| {
        table.push(row![name, time, time.mean / examples as f64, time.mean / floor.mean])
    };
    push("only reading the request", floor);
    for kernel in Kernel::available() {
        push(kernel.name(), time(options, &plan, examples, kernel, false)?);
    }
    push("OpenFHE's calls", time(options, &plan, examples, Kernel::default(), true)?);
    table.fact("examples", examples);
    table.fact("ring", ring);
    Ok(table)
}

pub fn paths(options: &Options) -> Result<Table> {
    let (mut models, decays) = (Models::new(options.pick(16, 2), true), [0.5, 0.9]);
    let (dense, steps) =
        (models.hssm(Steps::Fixed(4), &decays, 1)?, Steps::Fixed(options.pick(4, 1)));
    let stack = models.hssm(steps, &decays, 2)?;
    let mut paths = vec![
        ("dense, 4 steps", dense.clone(), Schedule::Levelled, 1),
        ("dense, 4 steps", dense, Schedule::Levelled, options.pick(8192, 2)),
        ("two dense blocks", stack.clone(), Schedule::Levelled, 1),
        ("two dense blocks, packed", stack, Schedule::Packed, 1),
        (
            "dense stream, 4 steps and a readout",
            models.hssm(Steps::Any, &decays, 1)?,
            Schedule::Stream,
            1,
        ),
    ];
    for folder in &options.model {
        let model = Model::load(folder)?;
        paths.push((model.architecture(), model, Schedule::Levelled, 1));
    }
    let mut table = Table::new("circuit examples ring tuned_ms openfhe_calls_ms times_faster");
    for (name, model, schedule, examples) in paths {
        let plan = Plan::new(&model, schedule)?;
        let [tuned, plain] =
            [false, true].map(|plain| time(options, &plan, examples, Kernel::default(), plain));
        let (tuned, plain) = (tuned?, plain?);
        table.push(row![
            name,
            examples,
            plan.contract().parameters.ring(),
            tuned,
            plain,
            plain.mean / tuned.mean
        ]);
    }
    Ok(table)
}

/// The server's time, on a kernel or else on `plain` OpenFHE calls.
fn time(
    options: &Options,
    plan: &Plan,
    examples: usize,
    kernel: Kernel,
    plain: bool,
) -> Result<Interval> {
    ensure!(options.engine.backend == BackendName::Openfhe, "only the openfhe backend has kernels");
    let (model, inputs) = (plan.model(), &Samples::new(1).inputs(plan.model(), examples)?);
    let circuit = plan.compile(plan.contract().shape(inputs)?)?;
    let (backend, cipher) = &kernel.connect(plan.contract(), &circuit.keys())?;
    let timed = Timed { options, model, circuit, inputs };
    let runs = if plain {
        timed.run(Roles::new(&Reference::new(backend), cipher))
    } else {
        timed.run(Roles::new(backend, cipher))
    };
    Ok(runs?.map_err(Error::msg)?.eval)
}
