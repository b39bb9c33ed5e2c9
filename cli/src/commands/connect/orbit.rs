use anyhow::{Context, Result};
use orbit_hooks_protocol::catalogue::missing_links;
use orbit_hooks_verify::Source;
use secrecy::ExposeSecret;
use serde_json::json;

use crate::{
    output,
    stack::Stack,
    vendors::{Endpoints, EventNames, Orbit},
};

pub(super) async fn connect(
    api: &Orbit,
    stack: &Stack,
    events: Option<Vec<String>>,
    dry_run: bool,
) -> Result<()> {
    let endpoints = Endpoints::of(api, stack).await?;
    let stored = stack.signing_secret(Source::Orbit)?;
    if !dry_run {
        endpoints.delete_leftovers().await?;
    }
    let Some(endpoint) = endpoints.live().next() else {
        let events = with_links(events.unwrap_or_else(EventNames::all));
        output::line(format_args!(
            "Orbit: a new endpoint at {} for {}",
            stack.url(Source::Orbit)?,
            events.join(", ")
        ));
        if !dry_run {
            let current = stored.current().await?;
            stack.expect_to_take(Source::Orbit, &current).await?;
            let secret = endpoints.establish(&events, &current).await?;
            if secret.expose_secret() != current.expose_secret() {
                stored.promote(&secret, false).await?;
            }
            output::line("  the test event arrived");
        }
        return Ok(());
    };

    output::line(format_args!("Orbit endpoint {}", endpoint.id));
    let events = with_links(events.unwrap_or_else(|| endpoint.events.clone()));
    if events == endpoint.events && endpoint.active {
        output::line("  nothing to change");
    } else {
        output::line(format_args!(
            "  events: {} -> {}",
            endpoint.events.join(", "),
            events.join(", ")
        ));
        output::line(format_args!("  active: {} -> true", endpoint.active));
        if !dry_run {
            api.update(&endpoint.id, &json!({ "events": events, "active": true }))
                .await?;
        }
    }
    if dry_run {
        return Ok(());
    }
    // An earlier run may have stopped just before this. With two live endpoints it was a rotation.
    let pending = stored
        .pending()
        .await?
        .filter(|pending| endpoints.live().all(|live| live.signs_with(pending)));
    if let Some(pending) = pending {
        stored.promote(&pending, false).await?;
    }
    api.expect_test_to_pass(&endpoint.id).await.context(
        "if the stack lacks this endpoint's secret, store it with `secret set orbit --stack`, or get a new one with \
         `rotate orbit`",
    )?;
    output::line("  the test event arrived");
    Ok(())
}

/// Adds the events without which these could not be tied to a person or a business.
fn with_links(mut events: Vec<String>) -> Vec<String> {
    let missing = missing_links(&events);
    if !missing.is_empty() {
        eprintln!(
            "Also subscribing to {}, to tie the others to a person or a business.",
            missing.join(", ")
        );
        events.extend(missing.into_iter().map(str::to_owned));
        events.sort();
    }
    events
}
