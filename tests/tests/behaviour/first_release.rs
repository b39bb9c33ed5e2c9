//! A program that was written against the first release still compiles and works.

use std::sync::Arc;

use orbit_hooks_backend::Stage;
use orbit_hooks_business::{Added, Business, Clock, DeskBooking, Place, Ties, Wanted};
use orbit_hooks_handlers::{
    DEFAULT_MAX_ATTEMPTS, Gate, GateSettings, Realtime, Request, Route, Vault, Worker, check,
    is_own_tool, probe, tool_definitions,
};
use orbit_hooks_tests::{memory::Memory, signature};
use orbit_hooks_verify::Source;

use super::*;

#[tokio::test(start_paused = true)]
async fn the_first_releases_paths_still_book_answer_and_publish() {
    let memory = Arc::new(Memory::default());
    let clock = Clock::starting_at(NOW.parse().unwrap());
    memory.put_secret("id", Stage::Current, "key", clock.real());
    let business = Business::new(memory.clone(), Arc::new(config(&clinic(""), None)), clock);
    let config = business.config();
    let agent = &business.config().agents["clinic"];
    assert!(check(config).errors.is_empty() && is_own_tool(config, "opt_out"));
    assert_eq!(
        (
            tool_definitions(config, &[agent]).len(),
            probe::fingerprint(config).len()
        ),
        (7, 16)
    );

    let booking = DeskBooking {
        at: "2026-05-19T10:00".parse().unwrap(),
        name: "Ann".into(),
        owner: None,
        callback: None,
        wanted: Wanted::default(),
        outside_hours: false,
        imported: false,
    };
    let Ok(Added::New(confirmation)) = business.add_booking(agent, &booking).await else {
        panic!("not booked")
    };
    let Place { start, .. } = business
        .booking(&confirmation)
        .await
        .unwrap()
        .unwrap()
        .place;
    assert_eq!(start.to_string(), "2026-05-19T14:00:00Z");
    assert_eq!(
        business.is_private(&Ties::default(), start).await,
        Ok(false)
    );

    let vault = Vault::new(memory.clone(), "", clock);
    let gate = Gate::open(
        GateSettings::read(Source::Orbitali, |_| None).unwrap(),
        &vault,
        "id",
        clock,
    )
    .await;
    let body = tool_call(
        &inbound(ANN),
        "check_availability",
        &json!({ "date": "Tuesday", "time": "10:00" }),
    );
    let (name, value) = signature("orbitali", "key", &body);
    let headers = [(name.parse().unwrap(), value.parse().unwrap())]
        .into_iter()
        .collect();
    let request = Request {
        method: &http::Method::POST,
        path: "/",
        headers: &headers,
        body: body.as_bytes(),
        request_id: None,
    };
    let response = Realtime::new(gate, business.clone(), vault.clone())
        .handle(Route::Agent, &request)
        .await;
    assert_contains!(response.body(), r#""reason":"taken""#);

    let worker = Worker::new(
        business,
        vault,
        memory.clone(),
        memory.clone(),
        DEFAULT_MAX_ATTEMPTS,
    );
    assert_eq!(worker.process(&memory.receive(1)).await, [true]);
    assert_eq!(memory.published("booking.created").len(), 1);
}
