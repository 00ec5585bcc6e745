//! The one HTTP client of the project.

use std::time::Duration;

use ureq::tls::{RootCerts, TlsConfig};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);

/// A client that trusts the platform's certificates and honours the usual proxy variables. An error
/// status is a response, not an error, so that its body can be read.
pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder()
        .tls_config(tls())
        .http_status_as_error(false)
        .user_agent(concat!("hssm/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .build()
        .new_agent()
}

/// The platform's own TLS, Security.framework or SChannel, which leaves no C to compile.
#[cfg(any(target_vendor = "apple", windows))]
fn tls() -> TlsConfig {
    let provider = ureq::tls::TlsProvider::NativeTls;
    TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).provider(provider).build()
}

/// rustls, which trusts the certificates in `SSL_CERT_FILE` if that is set.
#[cfg(not(any(target_vendor = "apple", windows)))]
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but spares us building aws-lc"
)]
fn tls() -> TlsConfig {
    TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into())
        .build()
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
