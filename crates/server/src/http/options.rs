//! The flags of a service.

use std::path::PathBuf;

use clap::{Args, Command, FromArgMatches};

use hssm_exchange::routes::check_token;
use hssm_exchange::{Error, Result, opaque_debug};

const LIMITS: &str = "Limits";

/// Where a [`super::Service`] listens, what it shares with replicas, and its limits.
#[derive(Args, Clone)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Options {
    /// The address; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub listen: String,

    /// Where keys and streams are kept, and replicas share them: a folder, or s3://BUCKET/PREFIX
    /// [default: hssm/server in the user's data folder]
    #[arg(long, value_name = "FOLDER|URL")]
    pub store: Option<String>,

    /// Demand this bearer token on every route but /healthz and the page
    #[arg(long, env = "HSSM_TOKEN", hide_env_values = true)]
    pub token: Option<String>,

    /// Host the browser page that scripts/build-web wrote to this folder
    #[arg(long, value_name = "DIR")]
    pub web: Option<PathBuf>,

    /// Let a page on this origin, such as `https://example.org`, call the routes; give it again for more
    ///
    /// It binds only browsers, and is no substitute for --token. Without it, no CORS header is sent.
    #[arg(long, value_name = "ORIGIN")]
    pub allow_origin: Vec<String>,

    /// The largest request, in MiB; a key may always be as large as its plan says
    ///
    /// From 1 to 4096. A larger request is answered 413. Our clients split their input to fit.
    #[arg(long, value_name = "MIB", default_value_t = 64, help_heading = LIMITS)]
    pub max_body: u32,

    /// The most seconds that a request may take, from its head to its answer
    ///
    /// From 1 to 86400. A slower request is answered 504. A client loses its connection if it then reads
    /// nothing for as long, or falls that far behind a pace of 16 KiB a second.
    #[arg(long, value_name = "SECONDS", default_value_t = 120, help_heading = LIMITS)]
    pub timeout: u64,

    /// The most requests that wait or run; more are answered 503
    ///
    /// From 1 to 65536. Each may hold a body of --max-body in memory.
    #[arg(long, value_name = "N", default_value_t = 32, help_heading = LIMITS)]
    pub queue: u32,

    /// The MiB of memory for loaded keys, and as much again for open streams
    ///
    /// Those used longest ago are freed, and are read from the store when they are needed again.
    #[arg(long, value_name = "MIB", default_value_t = 1024, help_heading = LIMITS)]
    pub key_memory: u32,

    /// The MiB for keys in the store; the oldest make way, and their clients send them again
    ///
    /// At least 1. Each key counts as 1 MiB or more, and one that is larger than all this is answered 507.
    #[arg(long, value_name = "MIB", default_value_t = 4096, help_heading = LIMITS)]
    pub key_storage: u32,

    /// The most streams in the store
    ///
    /// Opening one more is answered 507. `infer streams` lists and removes them.
    #[arg(long, value_name = "N", default_value_t = 64, help_heading = LIMITS)]
    pub max_streams: u32,

    /// Remove a stream that has had no step for this long [default: never]
    ///
    /// Its state is lost. The server looks at least once a minute, and only at the streams of its own
    /// models. A readout does not keep a stream alive.
    #[arg(long, value_name = "SECONDS", help_heading = LIMITS)]
    pub stream_expiry: Option<u64>,
}

opaque_debug!(Options);

impl Options {
    pub(super) fn check(&self) -> Result<()> {
        if self.listen.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
            return Err(Error::Usage("--listen takes HOST:PORT, such as 127.0.0.1:8080".into()));
        }
        let limits = [
            ("--max-body", self.max_body.into(), 4096),
            ("--timeout", self.timeout, 86_400),
            ("--queue", self.queue.into(), 65_536),
            ("--key-storage", self.key_storage.into(), u32::MAX.into()),
            ("--stream-expiry", self.stream_expiry.unwrap_or(1), u32::MAX.into()),
        ];
        for (flag, value, most) in limits {
            if !(1..=most).contains(&value) {
                return Err(Error::Usage(format!("{flag} must be from 1 to {most}, not {value}")));
            }
        }
        self.token.as_deref().map_or(Ok(()), check_token)
    }
}

impl Default for Options {
    /// The defaults of `infer serve`, without regard to the environment.
    fn default() -> Self {
        let command =
            Self::augment_args(Command::new("serve")).mut_arg("token", |token| token.env(None));
        let parsed = Self::from_arg_matches(&command.get_matches_from(["serve"]));
        parsed.expect("every option has a default")
    }
}

pub(super) fn mebibytes(count: u32) -> usize {
    (count as usize) << 20
}
