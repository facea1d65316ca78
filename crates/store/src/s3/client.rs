//! Setting up the SDK.

use std::{
    fmt,
    sync::{Arc, OnceLock},
    time::Duration,
};

use aws_config::{
    BehaviorVersion, Region, environment::EnvironmentVariableRegionProvider, meta::region::RegionProviderChain,
    profile::ProfileFileRegionProvider, retry::RetryConfig, timeout::TimeoutConfig,
};
use aws_sdk_s3::config::{RequestChecksumCalculation, ResponseChecksumValidation, SharedHttpClient, http::HttpRequest};
use aws_smithy_http_client::tls::{Provider, TlsContext, TrustStore, rustls_provider::CryptoMode};
use base64::{Engine, engine::general_purpose::STANDARD};
use kumite_api::{Addressing, Storage};
use md5::{Digest, Md5};
use rustls::pki_types::{CertificateDer, pem::PemObject};

use crate::{Result, StoreError};

/// How to reach a server. What is absent comes from the AWS environment variables and files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Connection {
    /// The server's URL.
    pub endpoint: Option<String>,
    /// The region.
    pub region: Option<String>,
    /// Where requests name the bucket.
    pub addressing: Addressing,
    /// If absent, the process's own identity is used.
    pub credentials: Option<Credentials>,
    /// Certificates to trust besides the system's, in PEM. If absent, those in the file named by `AWS_CA_BUNDLE`.
    pub authority: Option<Vec<u8>>,
}

impl Connection {
    /// The connection that a manifest describes, without its secrets.
    pub fn to(storage: &Storage) -> Connection {
        let (endpoint, region) = (storage.endpoint.clone(), storage.region.clone());
        Connection { endpoint, region, addressing: storage.addressing, credentials: None, authority: None }
    }
}

/// An access key.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Credentials {
    /// `AWS_ACCESS_KEY_ID`.
    pub key_id: String,
    /// `AWS_SECRET_ACCESS_KEY`.
    pub secret: String,
    /// `AWS_SESSION_TOKEN`.
    pub session_token: Option<String>,
}

impl Credentials {
    /// The SDK would keep the newline that ends a Secret made with `echo`.
    fn from_environment() -> Option<Credentials> {
        let variable = |name| Some(std::env::var(name).ok()?.trim().to_owned()).filter(|value| !value.is_empty());
        let (key_id, secret) = (variable("AWS_ACCESS_KEY_ID")?, variable("AWS_SECRET_ACCESS_KEY")?);
        Some(Credentials { key_id, secret, session_token: variable("AWS_SESSION_TOKEN") })
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials(..)")
    }
}

/// A connection pool for one server and one identity. Cheap to clone.
#[derive(Clone)]
pub struct S3Client {
    sdk: aws_sdk_s3::Client,
    pub(super) server: Arc<str>,
}

impl S3Client {
    /// Sets up a client. Nothing is sent yet.
    pub async fn connect(connection: Connection) -> Result<S3Client> {
        // Each HTTP client holds a copy of the system's certificates, so all that trust the same ones share one.
        static USUAL: OnceLock<Result<SharedHttpClient>> = OnceLock::new();
        let http = match connection.authority {
            None => USUAL.get_or_init(|| http_client(None)).clone()?,
            own => http_client(own)?,
        };
        // The SDK's own chain would end by asking the cloud's metadata service, which stalls everywhere else.
        let region = RegionProviderChain::first_try(connection.region.map(Region::new))
            .or_else(EnvironmentVariableRegionProvider::new())
            .or_else(ProfileFileRegionProvider::new())
            .or_else("us-east-1");
        let timeouts =
            TimeoutConfig::builder().connect_timeout(Duration::from_secs(5)).read_timeout(Duration::from_secs(300));
        let mut loader = aws_config::defaults(BehaviorVersion::latest())
            .http_client(http)
            .region(region)
            .timeout_config(timeouts.build())
            .retry_config(
                RetryConfig::standard().with_max_attempts(3).with_initial_backoff(Duration::from_millis(200)),
            );
        if let Some(Credentials { key_id, secret, session_token }) =
            connection.credentials.or_else(Credentials::from_environment)
        {
            let credentials = aws_sdk_s3::config::Credentials::new(key_id, secret, session_token, None, "secret");
            loader = loader.credentials_provider(credentials);
        }
        let shared = loader.load().await;
        let from_environment =
            || std::env::var("AWS_ENDPOINT_URL_S3").ok().or(shared.endpoint_url().map(str::to_owned));
        let endpoint = connection.endpoint.or_else(from_environment);
        if endpoint.as_ref().is_some_and(|url| url.contains('@') || !url.starts_with("http") || !url.contains("://")) {
            return Err(StoreError::Refused(
                "the S3 endpoint must be a URL like https://host:port, with no user".into(),
            ));
        }
        let path_style = match connection.addressing {
            Addressing::Auto => endpoint.is_some(),
            other => other == Addressing::Path,
        };
        // Our objects carry checksums of their own, and several stores refuse the SDK's.
        let mut config = aws_sdk_s3::config::Builder::from(&shared)
            .force_path_style(path_style)
            .request_checksum_calculation(RequestChecksumCalculation::WhenRequired)
            .response_checksum_validation(ResponseChecksumValidation::WhenRequired);
        if let Some(endpoint) = &endpoint {
            config = config.endpoint_url(endpoint);
        }
        let server = endpoint.as_deref().unwrap_or("AWS").into();
        Ok(S3Client { sdk: aws_sdk_s3::Client::from_conf(config.build()), server })
    }

    pub(super) fn sdk(&self) -> &aws_sdk_s3::Client {
        &self.sdk
    }
}

fn http_client(authority: Option<Vec<u8>>) -> Result<SharedHttpClient> {
    let refused = |message: String| StoreError::Refused(message);
    let from_file = |path| std::fs::read(path).map_err(|error| refused(format!("cannot read AWS_CA_BUNDLE: {error}")));
    let authority = authority.map(Ok).or_else(|| std::env::var_os("AWS_CA_BUNDLE").map(from_file)).transpose()?;
    let mut trust = TrustStore::default();
    if let Some(pem) = authority {
        // The SDK panics on a certificate that it cannot use.
        let mut roots = rustls::RootCertStore::empty();
        let usable = CertificateDer::pem_slice_iter(&pem).all(|parsed| parsed.is_ok_and(|der| roots.add(der).is_ok()));
        if !usable || roots.is_empty() {
            return Err(refused("the certificate authority is not a list of certificates in PEM".into()));
        }
        trust.add_pem_certificate(pem);
    }
    let tls = TlsContext::builder().with_trust_store(trust).build().map_err(|error| refused(error.to_string()))?;
    let builder = aws_smithy_http_client::Builder::new().tls_provider(Provider::Rustls(CryptoMode::Ring));
    Ok(builder.tls_context(tls).build_https())
}

/// Swaps the CRC32 that the SDK adds to some requests for the `Content-MD5` that every store understands.
pub(super) fn use_md5(request: &mut HttpRequest) {
    let digest = STANDARD.encode(Md5::digest(request.body().bytes().unwrap_or_default()));
    let headers = request.headers_mut();
    headers.remove("x-amz-checksum-crc32");
    headers.remove("x-amz-sdk-checksum-algorithm");
    headers.insert("content-md5", digest);
}
