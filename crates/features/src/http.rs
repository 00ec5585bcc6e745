//! The one HTTP client of the project.

use std::sync::Arc;
use std::time::Duration;

use ureq::tls::{RootCerts, TlsConfig};

/// A client that trusts the platform's certificates (or `SSL_CERT_FILE`) and honours the usual
/// proxy variables. An error status is a response, not an error, so that its body can be read.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but spares us building aws-lc"
)]
pub fn agent() -> ureq::Agent {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .build();
    ureq::Agent::config_builder()
        .tls_config(tls)
        .http_status_as_error(false)
        .user_agent(concat!("hssm/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(Duration::from_secs(15)))
        .build()
        .new_agent()
}

/// The error's own words, and what to do about one of trust.
pub fn explain(error: &ureq::Error) -> String {
    let said = error.to_string();
    let advice = if said.contains("CaUsedAsEndEntity") {
        "; a self-signed certificate needs basicConstraints=CA:FALSE"
    } else if said.contains("UnknownIssuer") || said.contains("CA certificates") {
        "; SSL_CERT_FILE can name a file of the certificates to trust"
    } else {
        ""
    };
    said + advice
}
