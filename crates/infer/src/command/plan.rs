//! `infer plan`.

use std::io::{self, Write};

use anyhow::Result;
use clap::Args;
use hssm_core::plan::Contracts;
use hssm_core::{Plan, files};
use serde_json::json;

use super::options::{Model, Profile};
use super::output::{print_json, size};
use crate::report::ParameterFacts;
use crate::{BackendName, Schedule};

#[derive(Args)]
#[command(after_help = "Examples:
  infer plan --model my-model --examples 1000
  infer plan --model my-model --stream --json")]
pub(super) struct ShowPlan {
    #[command(flatten)]
    model: Model,

    /// The backend to plan for; it need not be in this build
    #[arg(long, value_name = "NAME", default_value = "openfhe")]
    backend: BackendName,

    /// The parameters and the schedule
    #[arg(long, default_value = "auto")]
    profile: Profile,

    /// Plan a stream
    #[arg(long, conflicts_with = "profile")]
    stream: bool,

    /// The examples in the request that is counted
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    examples: u32,

    /// Their steps, if the model takes any number [default: 32, or 1 for a stream]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    steps: Option<u32>,

    /// Plan anew and write DIR/client/plan.json, as for weights that another program made
    #[arg(long, requires = "model")]
    write: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl ShowPlan {
    pub(super) fn run(self) -> Result<()> {
        let package = self.model.package()?;
        if let Some(folder) = self.model.model.as_ref().filter(|_| self.write) {
            files::write(
                &folder.join("client").join(Contracts::FILE),
                &Contracts::new(package.model())?.to_bytes()?,
            )?;
        }
        let schedule = if self.stream {
            Schedule::Stream
        } else {
            self.profile.schedule().unwrap_or(self.backend.schedule())
        };
        self.show(&package.plan(schedule)?)
    }

    fn show(&self, plan: &Plan) -> Result<()> {
        let (contract, architecture) = (plan.contract(), plan.model().architecture());
        let steps = self.steps.unwrap_or(if self.stream { 1 } else { 32 });
        let shape = contract.shape_for(self.examples as usize, steps as usize)?;
        let (cost, batches) = (plan.compile(shape)?.cost(), contract.batches(shape));
        let (parameters, keys) = (&contract.parameters, &contract.keys);
        let key_bytes = contract.eval_key_bytes();
        let sizes =
            |primes: &[u64]| primes.iter().map(|prime| prime.ilog2() + 1).collect::<Vec<_>>();
        let (primes, special) = (sizes(parameters.primes()), sizes(parameters.special()));
        if self.json {
            return print_json(&json!({
                "backend": self.backend.name(), "architecture": architecture, "model": contract.model,
                "schedule": contract.schedule, "form": contract.form, "depth": contract.depth,
                "parameters": ParameterFacts::from(parameters), "prime_bits": primes, "special_prime_bits": special,
                "range": contract.range, "error_bound": contract.error_bound,
                "public_error_bound": contract.public_error_bound, "truncation_error": contract.truncation_error,
                "keys": keys, "shape": shape, "batches": batches, "operations": cost,
                "bytes": { "request": cost.request_bytes, "reply": cost.reply_bytes, "eval_key": key_bytes },
            }));
        }
        let form = format!("{:?}", contract.form).to_lowercase();
        let (ring, bits, security) =
            (parameters.ring(), parameters.log2_modulus(), parameters.security_bits());
        let lines = [
            (
                "model",
                format!(
                    "{architecture}, {} features a step, {} classes",
                    contract.width(),
                    plan.model().classes()
                ),
            ),
            ("circuit", format!("{form}, depth {}, for {}", contract.depth, self.backend.name())),
            ("ring", format!("{ring}, with a {bits}-bit modulus: {security}-bit security")),
            ("primes", format!("{primes:?} bits, and {special:?} for keys")),
            (
                "scores",
                format!(
                    "at most {:.1e} in size, and within {:.1e} ({:.1e} under a public key)",
                    contract.range, contract.error_bound, contract.public_error_bound
                ),
            ),
            ("truncation", format!("at most {:.1e} of that error", contract.truncation_error)),
            (
                "keys",
                format!(
                    "{} relinearisation, {} rotation: {}",
                    usize::from(keys.relinearization),
                    keys.rotations.len(),
                    size(key_bytes)
                ),
            ),
            (
                "layout",
                format!(
                    "examples {}, steps {}, lanes {}, batches {batches}",
                    shape.examples, shape.steps, shape.lanes
                ),
            ),
            (
                "sizes",
                format!("request {}, reply {}", size(cost.request_bytes), size(cost.reply_bytes)),
            ),
            (
                "each batch",
                format!(
                    "inputs {}, ciphertext products {}, plaintext products {},",
                    cost.inputs, cost.ciphertext_products, cost.plaintext_products
                ),
            ),
            (
                "",
                format!(
                    "relinearisations {}, rotations {}, rescales {}, live ciphertexts {}",
                    cost.relinearizations, cost.rotations, cost.rescales, cost.peak_ciphertexts
                ),
            ),
        ];
        Ok(lines.iter().try_for_each(|(name, line)| writeln!(io::stdout(), "{name:12}{line}"))?)
    }
}
