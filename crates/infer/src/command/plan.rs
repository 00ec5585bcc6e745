//! `infer plan`.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use clap::Args;
use hssm_core::plan::{Contract, Contracts, Digests, Shape};
use hssm_core::{Error, Plan};
use hssm_exchange::usage::Bytes;
use serde_json::json;

use super::flags::{FIXED_LENGTH, Flags};
use super::help;
use super::options::{Model, Profile, ScheduleFlag};
use super::output::list_sizes;
use super::print::{print_json, tell, tell_security};
use super::source::Source;
use crate::report::ParameterFacts;
use crate::{BackendName, Schedule};

#[derive(Args)]
#[command(after_help = help::PLAN.examples, after_long_help = help::PLAN.long())]
pub(super) struct ShowPlan {
    #[command(flatten)]
    model: Model,

    /// The backend to plan for; it need not be in this build
    #[arg(long, value_name = "NAME", default_value = BackendName::default().name())]
    backend: BackendName,

    /// The parameters and the schedule
    #[arg(long, default_value = "auto")]
    profile: Profile,

    #[command(flatten)]
    schedule: ScheduleFlag,

    /// Plan a stream
    #[arg(long)]
    stream: bool,

    /// The examples in the request that is counted
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    examples: u32,

    /// Their steps, if the model takes any number [default: 32, or 1 for a stream]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    steps: Option<u32>,

    /// Write DIR/client/plan.json with every schedule that the weights can have; plans that keys follow are kept
    ///
    /// A model whose client others may share keeps just the schedules that it was trained with.
    #[arg(long, requires = "model")]
    write: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// The plans that `--write` keeps. A damaged file has none, and one from a later version is not replaced.
fn stored_plans(client: &Path) -> Result<Option<Contracts>> {
    let path = client.join(Contracts::FILE);
    if !path.exists() {
        return Ok(None);
    }
    match Contracts::load(client) {
        Ok(stored) => Ok(Some(stored)),
        Err(error) if is_newer(&error) => Err(error.into()),
        Err(error) => {
            tell("warning", &format!("{error}; it is replaced, so make new keys"));
            Ok(None)
        }
    }
}

fn is_newer(error: &Error) -> bool {
    match error {
        Error::InFile { cause, .. } => is_newer(cause),
        other => matches!(other, Error::NewerVersion { .. }),
    }
}

impl ShowPlan {
    /// Renews the stored plans.
    fn write(&self) -> Result<()> {
        let Source::Folder(folder) = &self.model.source()? else {
            let problem = "--write takes a model's folder, and a built-in model has none";
            return Err(crate::Error::Usage(problem.into()).into());
        };
        let client = folder.join("client");
        let stored = stored_plans(&client)?;
        let stored = stored.as_ref().map_or(&[][..], Contracts::all);
        let contracts = Contracts::renew(&hssm_core::Model::load(folder)?, stored)?;
        if Digests::load(&client).check_all(|name| std::fs::read(client.join(name)).ok()).is_err() {
            tell(
                "warning",
                "the client's files have changed since the last plan; the new one accepts them",
            );
        }
        Ok(contracts.save(&client)?)
    }

    pub(super) fn run(self, flags: &Flags) -> Result<()> {
        if self.write {
            self.write()?;
        }
        let package = self.model.package()?;
        let named = match self.stream {
            true => self.schedule.get(true)?,
            false => self.schedule.or_profile(self.profile)?,
        };
        let plan =
            package.plan(named.map_or_else(|| package.best(self.backend, self.stream), Ok)?)?;
        self.schedule.check(plan.contract(), self.backend)?;
        let (fixed, asked) =
            (plan.contract().steps().fixed(), self.steps.map(|steps| steps as usize));
        flags.check_if(fixed.is_some() && fixed != asked, FIXED_LENGTH)?;
        tell_security(plan.contract());
        self.show(&plan)
    }

    fn show(&self, plan: &Plan) -> Result<()> {
        let (contract, architecture) = (plan.contract(), plan.model().architecture());
        let steps = self.steps.unwrap_or(if self.stream { 1 } else { 32 });
        let shape = contract.shape_for(self.examples as usize, steps as usize)?;
        let (cost, batches) = (plan.cost(shape)?, contract.batches(shape));
        let (parameters, keys) = (&contract.parameters, &contract.keys);
        // The paper's profile stores its objects in OpenFHE's formats.
        let bytes = (contract.schedule != Schedule::Paper)
            .then(|| Bytes::new(cost.request_bytes, cost.reply_bytes, contract.eval_key_bytes()));
        let sizes =
            |primes: &[u64]| primes.iter().map(|prime| prime.ilog2() + 1).collect::<Vec<_>>();
        let (primes, special) = (sizes(parameters.primes()), sizes(parameters.special()));
        let files = self.model.source()?.files()?;
        let bundle_hash = files.iter().next().map(|_| files.hash().to_string());
        if self.json {
            return print_json(&json!({
                "backend": self.backend.name(), "architecture": architecture, "model": contract.model, "client": contract.client(),
                "schedule": contract.schedule, "form": contract.form, "depth": contract.depth,
                "parameters": ParameterFacts::from(parameters), "prime_bits": primes, "special_prime_bits": special,
                "range": contract.range, "error_bound": contract.error_bound, "error_proved": contract.error_proved(),
                "public_error_bound": contract.public_error_bound, "truncation_error": contract.truncation_error,
                "precision": contract.precision(false), "public_precision": contract.precision(true), "bundle_hash": bundle_hash,
                "keys": keys, "shape": shape, "batches": batches, "operations": cost, "bytes": bytes,
            }));
        }

        let form = format!("{:?}", contract.form).to_lowercase();
        let (ring, bits, security) =
            (parameters.ring(), parameters.log2_modulus(), parameters.security_bits());
        let (classes, width) = (plan.model().classes(), contract.width());
        let scores = if plan.model().is_language() { "scores" } else { "classes" };
        let mut lines = vec![
            ("model", format!("{architecture}, {width} features a step, {classes} {scores}")),
            ("circuit", format!("{form}, depth {}, for {}", contract.depth, self.backend.name())),
            ("ring", format!("{ring}, with a {bits}-bit modulus: {security}-bit security")),
            ("primes", format!("{primes:?} bits, and {special:?} for keys")),
        ];
        let mut line = |name, text| lines.push((name, text));
        if contract.client() != contract.model {
            line(
                "client",
                format!("{}, whose keys and requests other models may share", contract.client()),
            );
        }
        let Contract { range, error_bound, public_error_bound, truncation_error, .. } = *contract;
        let within = format!("{error_bound:.1e} ({public_error_bound:.1e} under a public key)");
        let estimated = if contract.error_proved() { "" } else { " by an estimate" };
        line("scores", format!("at most {range:.1e} in size, and within {within}{estimated}"));
        let [secret, public] =
            [false, true].map(|public_key| contract.precision(public_key).log2());
        line("", format!("rounded to multiples of 2^{secret} (2^{public})"));
        if truncation_error > 0.0 {
            line(
                "truncation",
                format!("old steps are dropped, for at most {truncation_error:.1e} of that error"),
            );
        }
        let (relinearization, rotations) = (u8::from(keys.relinearization), keys.rotations.len());
        line("keys", format!("{relinearization} relinearisation, {rotations} rotation"));
        let Shape { examples, steps, lanes, span, .. } = shape;
        line(
            "layout",
            format!(
                "examples {examples}, steps {steps}, lanes {lanes}, span {span}, batches {batches}"
            ),
        );
        let unknown = "OpenFHE's own, which a run reports".into();
        line("sizes", bytes.map_or(unknown, |bytes| list_sizes(&bytes).join(", ")));
        let (inputs, secret, public) =
            (cost.inputs, cost.ciphertext_products, cost.plaintext_products);
        line(
            "each batch",
            format!("inputs {inputs}, ciphertext products {secret}, plaintext products {public},"),
        );
        let (switches, live) = (cost.relinearizations, cost.peak_ciphertexts);
        let rest = format!("rotations {}, rescales {}", cost.rotations, cost.rescales);
        line("", format!("relinearisations {switches}, {rest}, live ciphertexts {live}"));
        lines.extend(bundle_hash.map(|hash| ("bundle", hash)));
        Ok(lines.iter().try_for_each(|(name, line)| writeln!(io::stdout(), "{name:12}{line}"))?)
    }
}
