use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use orbit_hooks_backend_local::LocalSecrets;
use orbit_hooks_handlers::is_plain_name;
use serde_json::{Value, json};

use crate::{
    options::DEFAULT_DATA,
    output::{self, Format},
    vendors::{EventNames, Orbit, Timeout},
};

const DELIVERY_COLUMNS: [&str; 8] = [
    "delivered_at",
    "event_type",
    "event_id",
    "status",
    "http_status",
    "response_time_ms",
    "attempt",
    "next_retry_at",
];

/// Reads ORBIT_API_KEY. For a stack's own endpoint, use `connect orbit`.
#[derive(clap::Args)]
pub(crate) struct Webhooks {
    #[command(subcommand)]
    action: Action,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    timeout: Timeout,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Register an endpoint, and save its signing secret in the data folder
    Create {
        #[arg(long, value_parser = https)]
        url: String,
        #[command(flatten)]
        events: EventNames,
        #[arg(long)]
        description: Option<String>,
        /// Print the signing secret too
        #[arg(long)]
        show_secret: bool,
        /// The folder of local data and secrets
        #[arg(long, env = "ORBIT_HOOKS_DATA", default_value = DEFAULT_DATA, value_name = "FOLDER")]
        data: PathBuf,
    },
    /// List every endpoint
    List,
    /// Show an endpoint
    Get { id: String },
    /// Change an endpoint
    #[command(group = clap::ArgGroup::new("changes").args(["url", "events", "active", "description"]).multiple(true).required(true))]
    Update {
        id: String,
        #[arg(long, value_parser = https)]
        url: Option<String>,
        #[command(flatten)]
        events: EventNames,
        /// false pauses deliveries
        #[arg(long)]
        active: Option<bool>,
        #[arg(long)]
        description: Option<String>,
    },
    /// Delete an endpoint, which cancels its pending deliveries
    Delete { id: String },
    /// Have Orbit send its test event
    Test { id: String },
    /// Show an endpoint's delivery log
    Deliveries {
        id: String,
        /// Stop after this many [default: all]
        #[arg(long)]
        limit: Option<usize>,
    },
}

fn https(text: &str) -> Result<String> {
    ensure!(
        url::Url::parse(text)?.scheme() == "https",
        "Orbit delivers to https:// URLs only"
    );
    Ok(text.into())
}

fn without_nulls(mut fields: Value) -> Value {
    fields
        .as_object_mut()
        .into_iter()
        .for_each(|fields| fields.retain(|_, value| !value.is_null()));
    fields
}

impl Webhooks {
    pub(crate) async fn run(self) -> Result<()> {
        let orbit = Orbit::new(&self.timeout)?;
        let format = Format { json: self.json };
        match self.action {
            Action::Create {
                url,
                events,
                description,
                show_secret,
                data,
            } => {
                let events = events.resolve()?.unwrap_or_else(EventNames::all);
                let fields = without_nulls(
                    json!({ "url": url, "events": events, "description": description }),
                );
                format.record(&create(&orbit, &fields, &data, show_secret).await?);
            }
            Action::List => {
                format.list(
                    orbit.list().await?,
                    &["id", "active", "url", "events", "description"],
                    "No endpoints.",
                );
            }
            Action::Get { id } => format.record(&orbit.get(&id).await?),
            Action::Update {
                id,
                url,
                events,
                active,
                description,
            } => {
                let events = events.resolve()?;
                let fields = json!({ "url": url, "events": events, "active": active, "description": description });
                format.record(&orbit.update(&id, &without_nulls(fields)).await?);
            }
            Action::Delete { id } => {
                orbit.delete(&id).await?;
                eprintln!("Deleted {id}.");
            }
            Action::Test { id } => {
                let result = orbit.test(&id).await?;
                format.record(&result);
                ensure!(
                    result["success"] == true,
                    "the endpoint did not take the test event"
                );
            }
            Action::Deliveries { id, limit } => {
                format.list(
                    orbit.deliveries(&id, limit).await?,
                    &DELIVERY_COLUMNS,
                    "No deliveries.",
                );
            }
        }
        Ok(())
    }
}

/// Orbit shows the secret once, so an endpoint whose secret cannot be saved is deleted again.
async fn create(orbit: &Orbit, fields: &Value, data: &Path, show_secret: bool) -> Result<Value> {
    let created = orbit.create(fields).await;
    let (mut endpoint, secret) =
        created.context("if Orbit did make the endpoint, `webhooks list` shows it")?;
    let id = output::cell(&endpoint["id"]);
    let secrets = LocalSecrets::new(data);
    let file = format!("webhook-{id}");
    let secret = secret.as_ref().map(secrecy::ExposeSecret::expose_secret);
    let storable = if is_plain_name(&id) { secret } else { None };
    let saved = match storable {
        Some(secret) => secrets.store(&file, secret).map_err(Into::into),
        None => Err(anyhow!("Orbit's answer holds no usable id and secret")),
    };
    if let Err(cause) = saved {
        orbit
            .delete(&id)
            .await
            .with_context(|| format!("{cause}. Delete the endpoint {id} by hand"))?;
        return Err(cause
            .context("the signing secret could not be saved, so the endpoint was deleted again"));
    }
    eprintln!(
        "Its signing secret is in {}.",
        secrets.path(&file).display()
    );
    if show_secret {
        endpoint["signing_secret"] = secret.into();
    }
    Ok(endpoint)
}
