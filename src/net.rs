//! Opens server files and URLs, with the rights that the caller was found to hold.

use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_common::{interrupt, limits};
use rdb2rdf_rdf::format::{ACCEPTED_MEDIA_TYPES, Format};
use rdb2rdf_rdf::read::ContextLoader;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, NextTimeout,
};
use ureq::unversioned::transport::{RustlsConnector, TcpConnector, Transport};
use url::Url;

/// Settled on the backend's thread, so that another thread can act on it. Each `Err` is the refusal
/// to give.
#[derive(Clone)]
pub struct Access {
    pub files: Result<()>,
    pub network: Result<()>,
    pub silence: Duration,
}

pub struct Resource {
    pub content: Box<dyn Read>,
    /// After redirects, and without a user name or password.
    pub address: String,
    pub suggested_format: Option<Format>,
    pub is_remote: bool,
}

impl Access {
    pub fn open_file(&self, path: &Path) -> Result<Resource> {
        self.files.clone()?;
        let failure = |cause| Error::file("open", path.display(), &cause);
        let hint = "The server reads the file, not the client. \
            From psql, use \\lo_import and rdf_load_object.";
        // Opening or reading a pipe or a device could block for ever.
        if !std::fs::metadata(path)
            .map_err(|cause| failure(cause).with_hint(hint))?
            .is_file()
        {
            return Err(Error::new(
                SqlState::WRONG_OBJECT_TYPE,
                format!("\"{}\" is not a regular file", path.display()),
            ));
        }
        Ok(Resource {
            content: Box::new(
                std::fs::File::open(path).map_err(|cause| failure(cause).with_hint(hint))?,
            ),
            address: as_iri(Url::from_file_path(std::path::absolute(path).map_err(failure)?).ok()),
            suggested_format: Format::from_path(&path.to_string_lossy()),
            is_remote: false,
        })
    }

    pub fn open_url(&self, address: &str, accept: Option<&str>) -> Result<Resource> {
        let unusable = || {
            Error::bad_argument(format!(
                "\"{}\" is not an http, https or file address",
                excerpt(address)
            ))
            .with_hint("Write it in full, as in https://example.com/data.ttl.")
        };
        let url = Url::parse(address).map_err(|_| unusable())?;
        match url.scheme() {
            "file" => self.open_file(&url.to_file_path().map_err(|()| unusable())?),
            "http" | "https" => self.download(url, accept.unwrap_or(ACCEPTED_MEDIA_TYPES)),
            _ => Err(unusable()),
        }
    }

    /// Redirects are followed here, so that none can lead away from the web.
    fn download(&self, mut url: Url, accept: &str) -> Result<Resource> {
        self.network.clone()?;
        let agent = self.agent();
        let shown = as_iri(Some(url.clone()));
        for _ in 0..=limits::REDIRECTS {
            let response = agent
                .get(url.as_str())
                .header("Accept", accept)
                .call()
                .map_err(|cause| download_error(&shown, cause))?;
            if response.status().is_success() {
                let by_media_type = response
                    .body()
                    .mime_type()
                    .and_then(Format::from_media_type);
                return Ok(Resource {
                    suggested_format: Format::from_path(url.path()).or(by_media_type),
                    address: as_iri(Some(url)),
                    content: Box::new(Download {
                        body: response.into_body().into_reader(),
                        shown,
                    }),
                    is_remote: true,
                });
            }
            let location = response
                .headers()
                .get("Location")
                .and_then(|location| url.join(str::from_utf8(location.as_bytes()).ok()?).ok());
            url = location.ok_or_else(|| {
                download_error(&shown, ureq::Error::StatusCode(response.status().as_u16()))
            })?;
            if !matches!(url.scheme(), "http" | "https") {
                return Err(Error::new(
                    SqlState::NOT_ALLOWED,
                    format!(
                        "<{}> redirects to an address that is not http or https",
                        excerpt(&shown)
                    ),
                ));
            }
        }
        Err(download_error(&shown, ureq::Error::TooManyRedirects))
    }

    #[allow(
        deprecated,
        reason = "the other provider takes minutes to build, \
                  for algorithms that public downloads do not need"
    )]
    fn agent(&self) -> ureq::Agent {
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .build();
        let config = ureq::Agent::config_builder()
            .user_agent(concat!("rdb2rdf/", env!("CARGO_PKG_VERSION")))
            .max_redirects(0)
            .timeout_resolve(Some(self.silence))
            .timeout_connect(Some(self.silence))
            .timeout_global(Some(limits::DOWNLOAD_TIME))
            .tls_config(tls)
            .build();
        let connector = ().chain(ConnectProxyConnector::default()).chain(TcpConnector::default());
        let connector = connector
            .chain(CancelableConnector {
                silence: self.silence,
            })
            .chain(RustlsConnector::default());
        ureq::Agent::with_parts(config, connector, DefaultResolver::default())
    }

    /// The whole of a small document, and its address.
    pub fn fetch(&self, address: &str, accept: &str) -> Result<(Vec<u8>, String)> {
        let resource = self.open_url(address, Some(accept))?;
        let mut bytes = Vec::new();
        resource
            .content
            .take(limits::SIDE_DOCUMENT_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        Ok((bytes, resource.address))
    }

    /// A document from the network may not name a server file, whoever loads it.
    pub fn context_loader(mut self, is_for_remote_document: bool) -> ContextLoader {
        if is_for_remote_document {
            self.files = Err(Error::new(
                SqlState::NOT_ALLOWED,
                "a downloaded document may not refer to a file on the server",
            ));
        }
        Arc::new(move |address| {
            self.fetch(
                address,
                "application/ld+json, application/json;q=0.9, */*;q=0.1",
            )
        })
    }
}

/// URLs allow a few characters that IRIs do not.
fn as_iri(url: Option<Url>) -> String {
    let Some(mut url) = url else {
        return String::new();
    };
    let _ = (url.set_username(""), url.set_password(None));
    url.set_fragment(None);
    rdb2rdf_mapping::encoding::repaired_iri(url.as_str())
}

fn download_error(address: &str, cause: ureq::Error) -> Error {
    let failed = |state, cause: &dyn std::fmt::Display| {
        Error::new(
            state,
            format!("could not download <{}>: {cause}", excerpt(address)),
        )
    };
    match cause {
        ureq::Error::Timeout(_) => failed(SqlState::LIMIT, &"the server timed out")
            .with_hint("Raise rdb2rdf.network_timeout to wait longer."),
        ureq::Error::TooManyRedirects => failed(SqlState::LIMIT, &cause),
        ureq::Error::StatusCode(404 | 410) => failed(SqlState::UNDEFINED_FILE, &cause),
        ureq::Error::StatusCode(_) => failed(SqlState::IO, &cause),
        _ => failed(SqlState::CONNECTION_FAILURE, &cause),
    }
}

struct Download {
    body: ureq::BodyReader<'static>,
    shown: String,
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.body
            .read(buffer)
            .map_err(|cause| download_error(&self.shown, cause.into()).into())
    }
}

/// Waits for a silent server in short slices, so that a cancel ends the wait.
#[derive(Debug)]
struct CancelableConnector {
    silence: Duration,
}

#[derive(Debug)]
struct CancelableTransport<T> {
    inner: T,
    silence: Duration,
}

impl<T: Transport> Connector<T> for CancelableConnector {
    type Out = CancelableTransport<T>;

    fn connect(
        &self,
        _: &ConnectionDetails<'_>,
        transport: Option<T>,
    ) -> Result<Option<CancelableTransport<T>>, ureq::Error> {
        Ok(transport.map(|inner| CancelableTransport {
            inner,
            silence: self.silence,
        }))
    }
}

impl<T: Transport> Transport for CancelableTransport<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        self.inner.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        let deadline = Instant::now() + self.silence.min(*timeout.after);
        let mut slice = timeout;
        slice.after = Duration::from_millis(50).into();
        loop {
            interrupt::check().map_err(io::Error::from)?;
            match self.inner.await_input(slice) {
                Err(ureq::Error::Timeout(_)) if Instant::now() < deadline => {}
                outcome => return outcome,
            }
        }
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }
}
