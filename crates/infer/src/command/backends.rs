//! `infer backends`.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use clap::Args;
use hssm_core::backend::{Subject, conformance};
use hssm_server::{Availability, Trial};
use serde_json::json;

use super::help;
use super::print::{print_json, size, tell};
use crate::local::Local;
use crate::report::Report;
use crate::{BackendName, Engine, Example, Package, Schedule};

/// One example, and enough to fill a ciphertext of the built-in model.
const BATCHES: [usize; 2] = [1, 8192];
const TEXTS: [&str; 3] = ["a gorgeous, witty film", "a dull, lifeless mess", "it runs two hours"];

#[derive(Args)]
#[command(mut_arg("backend", |flag| flag.help("The backend to test")))]
#[command(after_help = help::BACKENDS.examples, after_long_help = help::BACKENDS.long())]
pub(super) struct Backends {
    /// Run the conformance suite on a backend, and then time it beside the default one
    #[arg(long)]
    test: bool,

    #[command(flatten)]
    engine: Engine,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// It gives the parts that passed.
struct Conformance;

impl Trial for Conformance {
    type Output = hssm_core::Result<Vec<&'static str>>;

    fn run(self, subject: &impl Subject) -> Self::Output {
        let mut passed = Vec::new();
        conformance::check(subject, |part| {
            tell("passed", part);
            passed.push(part);
        })?;
        Ok(passed)
    }
}

impl Backends {
    pub(super) fn run(self) -> Result<()> {
        if self.test {
            return self.test();
        }
        let backends = Availability::survey();
        if self.json {
            return print_json(&json!({ "backends": backends }));
        }
        for Availability { backend, device, ready, detail, .. } in backends {
            let name = device.map_or(backend.into(), |id| format!("{backend} --device {id}"));
            let state = if ready { "ready" } else { "unavailable" };
            writeln!(io::stdout(), "{name:20}{state:13}{detail}")?;
        }
        Ok(())
    }

    fn test(self) -> Result<()> {
        let passed = self.engine.trial(Conformance)??;
        let mut default = Engine::default();
        default.kernel.clone_from(&self.engine.kernel);
        let mut contenders =
            vec![(&default, Schedule::Auto, "folded"), (&default, Schedule::Levelled, "levelled")];
        if self.engine.backend != default.backend {
            if self.engine.backend == BackendName::Native {
                contenders.push((&self.engine, Schedule::Auto, "folded"));
            }
            contenders.push((&self.engine, Schedule::Levelled, "levelled"));
        }
        if self.engine.backend.lifts() {
            contenders.push((&self.engine, Schedule::Lifted, "lifted"));
        }
        let mut benchmarks = Vec::new();
        for examples in BATCHES {
            for &(engine, schedule, circuit) in &contenders {
                let report = benchmark(engine, schedule, examples)?;
                let Report { backend, device, check, milliseconds: time, .. } = &report;
                if !self.json {
                    let peak = device.as_ref().and_then(|device| device.peak_bytes);
                    let peak = peak.map(|bytes| format!(", peak memory {}", size(bytes as usize)));
                    writeln!(
                        io::stdout(),
                        "{backend:9}{circuit:9}{examples:5} examples: setup {:.0} ms, eval {:.1} ms{}",
                        time.setup,
                        time.eval,
                        peak.unwrap_or_default()
                    )?;
                }
                benchmarks.push(json!({
                    "backend": backend, "circuit": circuit, "examples": examples,
                    "device": device, "check": check, "milliseconds": time,
                }));
            }
        }
        if self.json {
            print_json(&json!({ "passed": passed, "benchmarks": benchmarks }))
        } else {
            Ok(())
        }
    }
}

/// Runs the built-in model, and fails on a score beyond the plan's bound.
fn benchmark(engine: &Engine, schedule: Schedule, count: usize) -> Result<Report> {
    let examples: Vec<_> =
        TEXTS.iter().cycle().take(count).map(|&text| Example::from(text)).collect();
    let local = Local::new(Package::built_in()?, engine, Some(schedule))?;
    let report = local.classify(&local.bundle().encode(&examples, schedule)?, true, &|_| ())?;
    let error = report.check.map_or(f64::INFINITY, |check| check.max_abs_error);
    ensure!(
        error <= report.error_bound,
        "{} is off by {error:.1e} on the built-in model, beyond {:.1e}",
        report.backend,
        report.error_bound
    );
    Ok(report)
}
