//! Decides whether a forward gets an event: by the business that the event belongs to, and by `when`.

use minijinja::{context, value::Serde};
use orbit_hooks_app::{Error, Event};
use orbit_hooks_protocol::{Origin, json};
use serde_json::Value;

use super::config::Forward;
use crate::{
    callers::{businesses_of_event, mentions},
    calls::businesses,
    config::Config,
    requests::TEXT,
};

/// Fails for a forward that does not say whose it is, so that its events are kept until it does.
pub(super) async fn gets(config: &Config, forward: &Forward, event: &Event) -> Result<bool, Error> {
    if config.lacks_agents(forward) {
        let reason = "held, because config has several businesses and this forward has no `agents`";
        return Err(Error::new(reason).permanent());
    }
    if let Some(agents) = forward.named_agents()
        && !belongs_to_any(config, event, agents).await?
    {
        return Ok(false);
    }
    let Some(when) = &forward.when else {
        return Ok(true);
    };
    let variables = when_variables(&json::parse(event.to_body().as_bytes())?);
    // The error's own text could quote a value.
    let value = TEXT
        .compile_expression(when)
        .and_then(|expression| expression.eval(variables));
    Ok(value
        .map_err(|_| Error::new("its `when` could not be worked out for this event").permanent())?
        .is_true())
}

/// What `when` can see.
pub(crate) fn when_variables(event: &Value) -> minijinja::Value {
    context! { event => Serde(event) }
}

async fn belongs_to_any(config: &Config, event: &Event, agents: &[String]) -> Result<bool, Error> {
    let origin =
        Origin::named(event.source()).ok_or_else(|| Error::new("its source is unknown"))?;
    if origin.is_own() {
        return Ok(agents.iter().any(|agent| event.json()["agent"] == **agent));
    }
    let owners = businesses_of_event(
        &businesses(event)?,
        &mentions(config, origin, event.name(), event.json()),
    )
    .await?;
    Ok(agents.iter().any(|agent| owners.contains(agent)))
}
