//! Explains why a forward's events are held as dead letters, and until when.

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_app::{App, hooks::AppHooks};
use orbit_hooks_backend::{DeadLetters, QueuedEvent, Routing};
use orbit_hooks_handlers::forwards::Forward;

use super::findings::Findings;
use crate::{output::count, project::Project, stack::Stack};

/// The retention of the template's dead-letter queue. SQS counts it from when a message was first queued.
const DAYS_KEPT: i64 = 14;

/// `project` has the config that is live.
pub(super) async fn check(stack: &Stack, project: &Project, findings: &mut Findings) {
    if !stack.takes_events() {
        return;
    }
    let Some(config) = project.config.as_deref() else {
        return;
    };
    let lacking: Vec<_> = config
        .forwards()
        .iter()
        .filter(|(_, forward)| config.lacks_agents(forward))
        .collect();
    if lacking.is_empty() {
        return;
    }
    let letters: Result<_> = async { Ok(stack.dead_letters()?.list().await?) }.await;
    for ((name, forward), problem) in lacking.into_iter().zip(config.forwards_without_agents()) {
        let waiting = match &letters {
            Ok(letters) => waiting(
                &project.app,
                name,
                forward,
                letters.iter().map(|it| it.message.as_str()),
            ),
            Err(error) => {
                format!(
                    "Each expires {DAYS_KEPT} days after it arrived. They could not be listed: {error:#}"
                )
            }
        };
        let detail = format!(
            "it has no `agents`, so its events are held as dead letters, to keep one business's customers from \
             another. {waiting}"
        );
        let fix = format!(
            "{}. Then run orbit-hooks config push --stack STACK, wait a minute, and run orbit-hooks dead-letters \
             redrive --stack STACK",
            problem.message
        );
        findings.add(
            "failed",
            &format!("the forward {name} names its businesses"),
            &detail,
            Some(&fix),
        );
    }
}

fn waiting<'a>(
    app: &App,
    name: &str,
    forward: &Forward,
    letters: impl Iterator<Item = &'a str>,
) -> String {
    let own = format!("forward.{name}");
    let arrival = |message: &str| {
        if Routing::of(message)
            .destination
            .is_some_and(|destination| destination != own)
        {
            return None;
        }
        let queued = QueuedEvent::decode(message).ok()?;
        let event = app.event_in(&queued).ok()??;
        forward
            .events
            .iter()
            .any(|pattern| event.is_named_by(pattern))
            .then_some(queued.received_at)
    };
    let arrivals: Vec<Timestamp> = letters.filter_map(arrival).collect();
    match arrivals.iter().min() {
        Some(oldest) => format!(
            "It has {} waiting. Each expires {DAYS_KEPT} days after it arrived, the first at {:.0}",
            count(arrivals.len(), "event"),
            *oldest + SignedDuration::from_hours(DAYS_KEPT * 24)
        ),
        None => format!("None is waiting yet. Each expires {DAYS_KEPT} days after it arrived"),
    }
}

#[cfg(test)]
mod tests {
    use orbit_hooks_handlers::Config;

    use super::*;

    #[test]
    fn only_this_forwards_letters_are_counted_and_dated() {
        let agents = "[agents.a]\nname = 'A'\ntime_zone = 'UTC'\ncountry = 'US'\nprompt = 'p.md'\n\
                      [forward.crm]\nurl = 'https://crm.example.com'\nsecret = 'crm'\nevents = ['call.*']";
        let config = Config::parse(
            [("agents.toml", agents), ("p.md", "Hello")]
                .into_iter()
                .collect(),
        )
        .unwrap();
        let letter = |day: u8, name: &str, destination: Option<&str>| {
            let event = QueuedEvent {
                source: "orbit".into(),
                received_at: format!("2027-03-{day:02}T09:00Z").parse().unwrap(),
                correlation_id: String::new(),
                body: format!(r#"{{"id":"e{day}","type":"{name}","data":{{}}}}"#).into(),
                bulk: false,
            };
            event.encode_with(Routing {
                destination: destination.map(Into::into),
                ..Routing::default()
            })
        };
        let letters = [
            letter(1, "call.completed", Some("forward.other")),
            letter(2, "message.sent", None),
            letter(3, "call.completed", Some("forward.crm")),
            letter(4, "call.completed", None),
        ];
        assert_eq!(
            waiting(
                &App::new(),
                "crm",
                &config.forwards()["crm"],
                letters.iter().map(String::as_str)
            ),
            "It has 2 events waiting. Each expires 14 days after it arrived, the first at 2027-03-17T09:00:00Z"
        );
    }
}
