use anyhow::{Context, Result};
use jiff::Timestamp;
use orbit_hooks_verify::Source;
use serde_json::{Map, Value, json};

use crate::{
    options::Location,
    output,
    request::{Signed, read_bytes},
    wire::{is_event, path_of, source_of},
};

#[derive(clap::Args)]
pub(crate) struct Sign {
    /// The body, or - for stdin. Its exact bytes are signed
    file: String,
    /// orbitali, retell, vapi, orbit or edesy [default: told from the body]
    #[arg(long)]
    source: Option<Source>,
    /// Sign the body alone, with no timestamp. For Vapi, give the secret itself
    #[arg(long)]
    plain: bool,
    /// Sign as at this Unix time
    #[arg(long, conflicts_with = "plain")]
    timestamp: Option<i64>,
    /// Print a whole Function URL event for `cargo lambda invoke`. It keeps, except that Retell's lasts five minutes
    #[arg(long, conflicts_with = "timestamp")]
    lambda_event: bool,
    #[command(flatten)]
    location: Location,
}

impl Sign {
    pub(crate) async fn run(self) -> Result<()> {
        let body = read_bytes(&self.file)?;
        let source = self.source.map_or_else(|| source_of(&body), Ok)?;
        let key = self.location.open().await?.key(source).await?;
        let timestamp = self
            .timestamp
            .unwrap_or_else(|| Timestamp::now().as_second());
        let path = path_of(source, is_event(source, &body));
        let signed = Signed::new(
            source,
            &key,
            body,
            (!self.plain && !self.lambda_event).then_some(timestamp),
        );
        if self.lambda_event {
            output::json(&function_url_event(&path, signed)?);
        } else {
            for (name, value) in signed
                .headers
                .iter()
                .take_while(|(name, _)| *name != "content-type")
            {
                output::line(format_args!("{name}: {value}"));
            }
        }
        Ok(())
    }
}

fn function_url_event(path: &str, signed: Signed) -> Result<Value> {
    let headers: Map<_, _> = signed
        .headers
        .into_iter()
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    Ok(json!({
        "version": "2.0",
        "routeKey": "$default",
        "rawPath": path,
        "rawQueryString": "",
        "headers": headers,
        "requestContext": {
            "domainName": "sample.lambda-url.us-east-1.on.aws",
            "stage": "$default",
            "http": { "method": "POST", "path": path, "protocol": "HTTP/1.1" },
            "timeEpoch": 0,
        },
        "body": String::from_utf8(signed.body).context("the body is not UTF-8")?,
        "isBase64Encoded": false,
    }))
}
