use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use orbit_hooks_handlers::decode_text;
use orbit_hooks_verify::{Accept, Key, Rejection, Signature, Source, TOLERANCE_SECONDS};
use secrecy::ExposeSecret;
use serde_json::Value;

use crate::{
    options::{Backend, Location},
    output,
    request::read_bytes,
    wire::source_of,
};

#[derive(clap::Args)]
pub(crate) struct Verify {
    /// The body exactly as it was sent, or - for stdin
    file: String,
    /// The signature header's value, with or without its name
    #[arg(long)]
    signature: String,
    /// For Vapi's HMAC, the value of x-timestamp
    #[arg(long, value_name = "TIME")]
    timestamp: Option<String>,
    /// orbitali, retell, vapi, orbit or edesy [default: told from the header's name or the body]
    #[arg(long)]
    source: Option<Source>,
    #[command(flatten)]
    location: Location,
}

impl Verify {
    pub(crate) async fn run(self) -> Result<()> {
        let body = read_bytes(&self.file)?;
        let (name, value) = self
            .signature
            .split_once(':')
            .unwrap_or(("", &self.signature));
        let named = Source::ALL
            .iter()
            .copied()
            .find(|source| source.header().eq_ignore_ascii_case(name.trim()));
        let source = self.source.or(named).map_or_else(|| source_of(&body), Ok)?;
        let parsed = match &self.timestamp {
            Some(time) => {
                ensure!(
                    source == Source::Vapi,
                    "only Vapi sends the time in a header of its own"
                );
                let headers = [("x-signature", value), ("x-timestamp", time)];
                let headers = headers
                    .into_iter()
                    .map(|(name, value)| Ok((name.parse()?, value.trim().parse()?)));
                Signature::from_headers(source, &headers.collect::<Result<_>>()?, Accept::Any)
            }
            None if name.trim().eq_ignore_ascii_case("x-signature") => {
                bail!("give the value of x-timestamp too, with --timestamp")
            }
            None => Signature::parse(source, value.as_bytes(), Accept::Any),
        };
        let signature = match parsed {
            Ok(signature) => signature,
            Err(rejection) => bail!(
                "{rejection}. {source} sends {}: {}",
                source.header(),
                shape(source)
            ),
        };
        let backend = self.location.open().await?;
        match signature.verify(
            &body,
            &[backend.key(source).await?],
            Timestamp::now().as_second(),
        ) {
            Ok(_) => output::line(format_args!("The signature is valid for {source}.")),
            Err(Rejection::Stale { age_seconds }) => bail!(
                "the signature is right, but it is dated {} s in the {}, and {TOLERANCE_SECONDS} s is the limit. \
                 The request is a replay, or a clock is wrong",
                age_seconds.unsigned_abs(),
                if age_seconds < 0 { "future" } else { "past" }
            ),
            Err(_) => {
                bail!(
                    "the signature does not match. {}",
                    explain(&signature, source, &body, &backend).await?
                )
            }
        }
        Ok(())
    }
}

fn shape(source: Source) -> &'static str {
    match source {
        Source::Orbit => "<64 hex digits>, or t=<unix time>,v1=<64 hex digits>",
        Source::Edesy => "sha256=<64 hex digits>, or t=<unix time>,v1=<64 hex digits>",
        Source::Retell => "v=<milliseconds>,d=<64 hex digits>",
        Source::Vapi => "<the secret>, or else 64 hex digits in x-signature",
        _ => "sha256=<64 hex digits>",
    }
}

/// Tries the usual slips, to name the one that was made.
async fn explain(
    signature: &Signature,
    source: Source,
    body: &[u8],
    backend: &Backend,
) -> Result<String> {
    let matches = |body: &[u8], key: &Key| {
        signature
            .verify(
                body,
                std::slice::from_ref(key),
                signature.timestamp().unwrap_or(0),
            )
            .is_ok()
    };
    let secret = backend.signing_secret(source).await?;
    let key = Key::new(secret.expose_secret())?;
    let text = decode_text(body);
    let compact = serde_json::from_str::<Value>(&text)
        .map(|value| value.to_string())
        .unwrap_or_default();
    for (changed, how) in [
        (
            body.trim_ascii_end().to_vec(),
            "without the line break at its end",
        ),
        ([body, b"\n"].concat(), "with a line break at its end"),
        (text.clone().into(), "as plain UTF-8 with LF line endings"),
        (text.replace('\n', "\r\n").into(), "with CRLF line endings"),
        (compact.into(), "without its indentation"),
    ] {
        if matches(&changed, &key) {
            return Ok(format!(
                "It matches the body {how}: the bytes were changed after they were signed"
            ));
        }
    }
    let bare = secret
        .expose_secret()
        .strip_prefix("whsec_")
        .and_then(|bare| Key::new(bare).ok());
    if bare.is_some_and(|bare| matches(body, &bare)) {
        return Ok(
            "It was made without the secret's whsec_ prefix. The key is the whole text".into(),
        );
    }
    for &other in Source::ALL.iter().filter(|other| **other != source) {
        if backend
            .key(other)
            .await
            .is_ok_and(|key| matches(body, &key))
        {
            return Ok(format!(
                "It was made with the {other} secret, not the {source} one"
            ));
        }
    }
    Ok(format!(
        "It was made with another secret than the current {source} one, or for another body"
    ))
}
