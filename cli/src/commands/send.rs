use anyhow::{Context, Result, bail};
use orbit_hooks_handlers::decode_text;
use orbit_hooks_protocol::Origin;
use orbit_hooks_verify::Source;
use url::Url;

use super::serve::DEFAULT_PORT;
use crate::{
    options::{self, Backend, Location},
    output,
    request::{Client, Signed, read_bytes},
    samples,
    wire::{is_event, path_of, source_of},
};

#[derive(clap::Args)]
pub(crate) struct Send {
    /// A JSON file, - for stdin, or a type such as orbit:message.delivered for a fresh sample
    event: String,
    /// Change a field of a fresh sample's data, as in --set body=Yes. Repeat it for each
    #[arg(long, value_name = "NAME=VALUE", value_parser = options::name_and_value)]
    set: Vec<(String, String)>,
    /// Where to post it [default: `serve` on port 3000, or the stack's URL]
    #[arg(long)]
    url: Option<Url>,
    /// orbitali, retell, vapi, orbit or edesy [default: told from the body]
    #[arg(long)]
    source: Option<Source>,
    /// Sign the body alone, with no timestamp. For Vapi, give the secret itself
    #[arg(long)]
    plain: bool,
    #[command(flatten)]
    location: Location,
}

impl Send {
    fn body(&self) -> Result<Vec<u8>> {
        match self
            .event
            .split_once(':')
            .and_then(|(origin, name)| Some((Origin::named(origin)?, name)))
        {
            Some((Origin::Bookings, _)) => {
                bail!(
                    "booking events come from the diary. Make one with `orbit-hooks bookings add`"
                )
            }
            Some((Origin::Desk, _)) => {
                bail!(
                    "the desk's events come from its own records. Leave a message with `orbit-hooks play`"
                )
            }
            Some((origin, name)) => {
                let mut sample = samples::fresh(origin, name)?;
                for (name, value) in &self.set {
                    let data = sample
                        .get_mut("data")
                        .context("--set is for Orbit's and Edesy's events")?;
                    data[name] = value.as_str().into();
                }
                Ok(sample.to_string().into())
            }
            None if !self.set.is_empty() => {
                bail!("--set is for a fresh sample, such as orbit:message.received")
            }
            // No vendor sends the byte-order mark or the UTF-16 that an editor may have saved.
            None => {
                read_bytes(&self.event).map(|bytes| match encoding_rs::Encoding::for_bom(&bytes) {
                    Some(_) => decode_text(&bytes).into(),
                    None => bytes,
                })
            }
        }
    }

    pub(crate) async fn run(self) -> Result<()> {
        let body = self.body()?;
        let source = self.source.map_or_else(|| source_of(&body), Ok)?;
        let backend = self.location.open().await?;
        let is_event = is_event(source, &body);
        let mut url = match (&self.url, &backend) {
            (Some(url), _) => url.clone(),
            (None, Backend::Deployed(stack)) if is_event => stack.events_url(source)?,
            (None, Backend::Deployed(stack)) => stack.url(source)?,
            (None, Backend::Local(_)) => format!("http://127.0.0.1:{DEFAULT_PORT}").parse()?,
        };
        if url.path() == "/" {
            url.set_path(&path_of(source, is_event));
        }
        let key = backend.key(source).await?;
        let signed = if self.plain {
            Signed::new(source, &key, body, None)
        } else {
            Signed::now(source, &key, body)
        };
        let answer = Client::new()?.post(&url, signed).await;
        let answer = match backend {
            Backend::Local(_) => answer.context("is `orbit-hooks serve` running?")?,
            Backend::Deployed(_) => answer?,
        };
        output::json(&answer.body);
        match answer.status.as_u16() {
            200..=299 => eprintln!("{} in {} ms", answer.status, answer.elapsed.as_millis()),
            401 => bail!(
                "{}. Does the server use the same {source} secret? Its log has the reason",
                answer.status
            ),
            404 if matches!(source, Source::Retell | Source::Vapi) => bail!(
                "{}. Does the business have [agents.KEY.{source}] in config? The server's log has the reason",
                answer.status
            ),
            _ => bail!("{}", answer.status),
        }
        Ok(())
    }
}
