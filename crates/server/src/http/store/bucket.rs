//! A bucket of S3, as the `AWS_*` variables describe it; `infer serve --help` lists them.

use std::collections::BTreeMap;
use std::env;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{BackoffConfig, ClientConfigKey, RetryConfig};

use super::objects::{LONGEST_PAUSE, Store};
use crate::http::failure::log;

/// A call is tried again for a quarter of a request's time, and at most for this long. The request can
/// then still be answered 503, and its client try another replica.
const MOST_PATIENCE: Duration = Duration::from_secs(10);

/// A transfer may take this much longer than a request, so that it is the request's limit which ends it.
const GRACE: Duration = Duration::from_secs(5);

/// These choose a profile in AWS's own tools. `object_store` ignores them.
const PROFILES: [&str; 4] =
    ["AWS_PROFILE", "AWS_DEFAULT_PROFILE", "AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"];

/// Sources of credentials that take two variables. `object_store` passes over one that has only half.
const KEYS: [&str; 2] = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"];
const WEB_IDENTITY: [&str; 2] = ["AWS_ROLE_ARN", "AWS_WEB_IDENTITY_TOKEN_FILE"];
const POD_IDENTITY: [&str; 2] =
    ["AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"];

/// Those `AWS_*` variables that are not empty.
struct Variables(BTreeMap<String, String>);

/// In whose name the bucket is used.
#[derive(PartialEq)]
enum Identity {
    /// The variables say.
    Named,
    /// That of the role which the machine's metadata service hands out.
    Machine,
}

/// `timeout` is that of a request to the service, which a single transfer may use up.
pub(super) fn open(name: &str, timeout: Duration) -> Result<Store, String> {
    if name.is_empty() {
        return Err("it names no bucket; write s3://BUCKET/PREFIX".into());
    }
    let variables = Variables::from_env();
    if variables.identity()? == Identity::Machine {
        log(
            "note",
            "no AWS_ variable gives credentials, so S3 is used with this machine's own role; ~/.aws is not read",
        );
    }

    let patience = (timeout / 4).min(MOST_PATIENCE);
    let backoff = BackoffConfig { max_backoff: LONGEST_PAUSE, ..BackoffConfig::default() };
    let bucket = (variables.builder().with_bucket_name(name))
        .with_config(
            Key::Client(ClientConfigKey::Timeout),
            format!("{}s", (timeout + GRACE).as_secs()),
        )
        .with_retry(RetryConfig { backoff, retry_timeout: patience, ..RetryConfig::default() })
        .build();
    Ok(Store::new(bucket.map_err(|cause| cause.to_string())?, Some(patience)))
}

impl Variables {
    fn from_env() -> Self {
        let all = env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        Self(all.filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty()).collect())
    }

    fn builder(&self) -> AmazonS3Builder {
        // As in AWS's own tools, to name an endpoint with no TLS is enough to allow it.
        let endpoints = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
        let endpoint = endpoints.iter().find_map(|&name| self.0.get(name));
        let is_plain = endpoint.is_some_and(|url| url.starts_with("http://"));

        let mut builder = AmazonS3Builder::new().with_allow_http(is_plain);
        for (name, value) in &self.0 {
            if let Ok(key) = name.to_ascii_lowercase().parse() {
                builder = builder.with_config(key, value);
            }
        }
        builder
    }

    /// Follows `object_store` through its sources of credentials, and fails where that would pass over
    /// one which the operator has asked for.
    fn identity(&self) -> Result<Identity, String> {
        if self.has_both(KEYS)? || self.is_true("AWS_SKIP_SIGNATURE") {
            return Ok(Identity::Named);
        }
        if let Some(name) = PROFILES.iter().find(|name| self.has(name)) {
            return Err(format!(
                "{name} is set, and profiles are not read; unset it, or export the profile's keys with `aws configure export-credentials --format env`"
            ));
        }
        if self.has_both(WEB_IDENTITY)?
            || self.has("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")
            || self.has_both(POD_IDENTITY)?
        {
            return Ok(Identity::Named);
        }
        if self.is_true("AWS_EC2_METADATA_DISABLED") {
            return Err(format!(
                "there are no credentials, and AWS_EC2_METADATA_DISABLED forbids the machine's own role; set {} and {}",
                KEYS[0], KEYS[1]
            ));
        }
        Ok(Identity::Machine)
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn has_both(&self, [first, second]: [&str; 2]) -> Result<bool, String> {
        match (self.has(first), self.has(second)) {
            (true, false) => Err(format!("{first} is set without {second}")),
            (false, true) => Err(format!("{second} is set without {first}")),
            (both, _) => Ok(both),
        }
    }

    fn is_true(&self, name: &str) -> bool {
        let truths = ["1", "true", "on", "yes", "y"];
        self.0.get(name).is_some_and(|value| truths.contains(&&*value.to_ascii_lowercase()))
    }
}
