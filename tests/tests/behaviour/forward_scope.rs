//! A forward gets only the events of the businesses that it names, and only while its `when` is true.

use std::sync::Arc;

use orbit_hooks_app::{App, Host, Worker, hosting::Vault};
use orbit_hooks_handlers::{Config, Report, check, standard};
use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

const SALON: &str = "+15557650000";

/// A forward that posts to the path `/NAME`, and signs nothing.
fn forward(name: &str, mock: &str, settings: &str) -> String {
    format!("\n[forward.{name}]\nurl = \"{mock}/{name}?key={{{{ secret('key') }}}}\"\n{settings}\n")
}

async fn start(agents: &str) -> World {
    let world = World::of(agents).await;
    world.set_secret("named/key", "forward-key");
    world
}

/// Uses virtual time for the waits only, since it would run ahead of a real socket.
async fn drain(world: &World) {
    while let Some(due) = world.memory.next_due() {
        tokio::time::pause();
        tokio::time::sleep_until(due).await;
        tokio::time::resume();
        world.work().await;
    }
}

/// The names of the forwards that have been posted to since the `nth` request.
fn reached(mock: &Mock, nth: usize) -> String {
    let mut names: Vec<_> = mock.seen()[nth..]
        .iter()
        .map(|seen| seen.uri.path()[1..].to_owned())
        .collect();
    names.sort();
    names.join(" ")
}

fn three_forwards(mock: &Mock) -> String {
    let forwards = [("all", "*"), ("clinic", "clinic"), ("salon", "salon")].map(|(name, agent)| {
        forward(
            name,
            &mock.url,
            &format!("events = ['*']\nagents = ['{agent}']"),
        )
    });
    two_businesses() + &forwards.concat()
}

fn checked(agents: &str) -> Report {
    check(&config(agents, None))
}

#[tokio::test]
async fn each_business_hears_only_of_its_own_bookings() {
    let mock = Mock::start(|_| Reply::new(204, "")).await;
    let world = start(&three_forwards(&mock)).await;
    world.call(ANN).await.book("10:00", "Ann Lee").await;
    drain(&world).await;
    assert_eq!(reached(&mock, 0), "all clinic");
    world
        .answer(to_salon(BOB))
        .await
        .book("10:00", "Bob Day")
        .await;
    drain(&world).await;
    assert_eq!(reached(&mock, 2), "all salon");
}

#[tokio::test]
async fn a_vendors_event_belongs_to_the_business_whose_number_agent_or_call_it_names() {
    let mock = Mock::start(|_| Reply::new(204, "")).await;
    let world = start(&three_forwards(&mock)).await;
    let prompted = world.answer(to_salon(ANN)).await.call["id"].clone();
    world.skip_to("2026-05-20T12:00:00Z").await;
    for (name, data, expected) in [
        (
            "call.initiated",
            json!({ "call_id": "c", "from": ANN, "to": CLINIC }),
            "all clinic",
        ),
        ("call.completed", json!({ "call_id": "c" }), "all clinic"),
        (
            "call.completed",
            json!({ "call_id": "c", "agent_id": "agent_salon" }),
            "all clinic",
        ),
        (
            "voicemail.received",
            json!({ "call_id": "c", "voicemail_id": "v" }),
            "all clinic",
        ),
        (
            "voicemail.transcript_updated",
            json!({ "voicemail_id": "v", "transcript": "Hello" }),
            "all clinic",
        ),
        (
            "call.completed",
            json!({ "call_id": prompted }),
            "all salon",
        ),
        (
            "call.completed",
            json!({ "direction": "inbound", "from": SALON, "to": CLINIC }),
            "all clinic",
        ),
        (
            "agent.conversation.started",
            json!({ "conversation_id": "cv", "agent_id": "agent_salon" }),
            "all salon",
        ),
        (
            "agent.calendar_event.created",
            json!({ "conversation_id": "cv" }),
            "all salon",
        ),
        (
            "message.created",
            json!({ "message_id": "m", "from": SALON, "to": ANN }),
            "all salon",
        ),
        (
            "message.delivered",
            json!({ "message_id": "m" }),
            "all salon",
        ),
        ("agent.updated", json!({ "agent_id": "agent_123" }), "all"),
        (
            "call.completed",
            json!({ "call_id": "unheard of", "from": ANN, "agent": "clinic" }),
            "all",
        ),
        ("balance.low", json!({}), "all"),
    ] {
        let before = mock.seen().len();
        world.orbit(name, 0, data.clone()).await;
        drain(&world).await;
        assert_eq!(reached(&mock, before), expected, "{name} {data}");
    }
    assert_eq!(world.memory.state().dead, [""; 0]);
}

#[tokio::test]
async fn an_event_that_comes_before_its_link_still_reaches_its_business() {
    let mock = Mock::start(|_| Reply::new(204, "")).await;
    let world = start(&three_forwards(&mock)).await;
    world
        .orbit("call.transferred", 0, json!({ "call_id": "c" }))
        .await;
    world.work().await;
    world
        .orbit(
            "call.initiated",
            0,
            json!({ "call_id": "c", "from": ANN, "to": SALON }),
        )
        .await;
    drain(&world).await;
    assert_eq!(reached(&mock, 0), "all all salon salon");
}

#[tokio::test]
async fn a_text_from_a_number_that_two_businesses_use_belongs_to_neither() {
    let mock = Mock::start(|_| Reply::new(204, "")).await;
    let texts = format!("[agents.salon.texts]\nfrom = '{CLINIC}'\nbooked = 'Booked.'");
    let world = start(&(three_forwards(&mock) + &texts)).await;
    world
        .orbit(
            "message.created",
            0,
            json!({ "message_id": "m", "from": CLINIC, "to": ANN }),
        )
        .await;
    drain(&world).await;
    assert_eq!(reached(&mock, 0), "all");
}

#[tokio::test]
async fn only_an_event_for_which_when_is_true_is_forwarded() {
    let mock = Mock::start(|_| Reply::new(204, "")).await;
    let urgent = forward(
        "urgent",
        &mock.url,
        "events = ['desk.message', 'booking.*']\nwhen = 'event.data.urgent'",
    );
    let world = start(&clinic(&urgent).replace("opt_out", "take_message")).await;
    let call = world.call(ANN).await;
    call.book("10:00", "Ann Lee").await;
    call.tool("take_message", json!({ "message": "No hurry" }))
        .await;
    call.tool(
        "take_message",
        json!({ "message": "It hurts", "urgent": true }),
    )
    .await;
    drain(&world).await;
    assert_holds!(mock.seen().iter().map(|it| it.json()).collect::<Value>(), [{ "data": { "message": "It hurts" } }]);
    assert_eq!(world.memory.state().bus.len(), 3);
    assert_eq!(world.memory.state().dead, [""; 0]);
}

#[tokio::test]
async fn a_forward_that_was_pushed_without_agents_is_held_until_it_has_them() {
    let mock = Mock::start(|_| Reply::new(204, "")).await;
    let unnamed = two_businesses() + &forward("chat", &mock.url, "events = ['booking.*']");
    let mut world = start(&two_businesses()).await;
    let shared = Arc::new(world.memory.clone());
    let vault = Vault::new(shared.clone(), "named/", world.clock);
    let host = Host::new(vault)
        .table(shared.clone())
        .queue(shared.clone())
        .bus(shared)
        .clock(world.clock);
    let worker = |agents: &str| {
        let app = App::new()
            .with(standard())
            .with(orbit_hooks_handlers::config(config(agents, None)));
        Worker::new(app, &host).unwrap()
    };
    world.worker = worker(&unnamed);
    world.call(ANN).await.book("10:00", "Ann Lee").await;
    world
        .answer(to_salon(BOB))
        .await
        .book("10:00", "Bob Day")
        .await;
    drain(&world).await;
    assert_eq!((mock.seen().len(), world.memory.state().dead.len()), (0, 2));
    let published = world.memory.published("booking.created");
    assert_eq!(published.len(), 2);
    let ledger = world
        .businesses
        .ledger("bookings", published[0]["detail"]["id"].as_str().unwrap());
    assert_contains!(
        ledger.progress().await.unwrap().unwrap().failure.unwrap(),
        "has no `agents`"
    );

    world.worker = worker(&(unnamed + "agents = ['salon']"));
    world.memory.redrive();
    drain(&world).await;
    assert_holds!(mock.seen().iter().map(|it| it.json()).collect::<Value>(), [{ "data": { "name": "Bob Day" } }]);
    assert_eq!(world.memory.state().dead, [""; 0]);
}

#[test]
fn check_wants_agents_once_there_are_several_businesses() {
    let chat = |settings| forward("salon_chat", "https://example.com", settings);
    assert_eq!(checked(&clinic(&chat("events = ['*']"))).errors, []);
    let errors = checked(&(two_businesses() + &chat("events = ['booking.*']"))).errors;
    assert_contains!(errors[0].message, "add the line `agents = [\"salon\"]`");
    for (agents, cause) in [
        ("['saloon']", "Did you mean `salon`?"),
        ("[]", "list the keys"),
        ("['*', 'salon']", "alone"),
    ] {
        let text = two_businesses() + &chat("events = ['*']") + "agents = " + agents;
        let files = [
            ("agents.toml", text.as_str()),
            ("prompts/facts.md", "Words"),
        ];
        assert_contains!(
            Config::parse(files.into_iter().collect())
                .err()
                .unwrap()
                .to_string(),
            cause
        );
    }
}

#[test]
fn check_warns_of_a_named_forward_whose_events_can_belong_to_no_business() {
    let warnings = |settings| {
        let report =
            checked(&(two_businesses() + &forward("chat", "https://example.com", settings)));
        let of_forward = report
            .warnings
            .into_iter()
            .filter(|it| it.message.starts_with("forward."));
        of_forward.map(|it| it.message).collect::<String>()
    };
    assert_eq!(
        warnings(
            "agents = ['salon']\nevents = ['booking.*', 'call.*', 'voicemail.*', 'desk.message']"
        ),
        ""
    );
    assert_eq!(warnings("agents = ['*']\nevents = ['*']"), "");
    assert_contains!(
        warnings("agents = ['salon']\nevents = ['booking.*', 'balance.low']"),
        "events: `balance.low` can belong to no business"
    );
}

#[test]
fn check_refuses_a_when_that_could_not_work() {
    for (when, cause) in [
        ("{{ event.data.urgent }}", "no braces"),
        ("", "must be an expression"),
        ("evnt.data.urgent", "Did you mean `event`?"),
        ("secret('key')", "is not a variable"),
        ("event.data.name | shout", "unknown filter"),
    ] {
        let settings = format!("events = ['*']\nwhen = \"{when}\"");
        let errors = checked(&clinic(&forward("chat", "https://example.com", &settings))).errors;
        assert!(
            errors.iter().any(|it| it.message.contains(cause)),
            "{when}: {errors:?}"
        );
    }
}

#[test]
fn check_refuses_a_template_tag_that_would_not_be_rendered() {
    let calendar = "[calendars.lee]\nkind = 'ics'\nurl = \"URL\"";
    let forward = "[forward.chat]\nevents = ['*']\nurl = \"URL\"";
    let token = "[tools.t]\ndescription = 'd'\nurl = 'https://example.com/'\nreturns = ['a']\n\
                 oauth2 = { token_url = \"URL\", client_id = 'a', client_secret = \"{{ secret('s') }}\" }";
    for table in [calendar, forward, token] {
        let errors = |path: &str| {
            checked(&clinic(
                &table.replace("URL", &format!("https://example.com/{path}")),
            ))
            .errors
        };
        assert_eq!(errors("hooks"), []);
        for path in [
            "{% if %}",
            "{% if event.data.urgent %}now{% endif %}",
            "{{ event.id }}",
            "{# note #}",
            "{{ secret('a') }}/{{ event.id }}",
            "{{ secret('a') }}{% if %}",
        ] {
            assert_eq!(errors(path).len(), 1, "{path} in {table}");
        }
    }
    let header =
        forward.replace("URL", "https://example.com/") + "\nheaders = { X-Kind = '{% if %}' }";
    assert_contains!(checked(&clinic(&header)).errors[0].message, "syntax error");
}
