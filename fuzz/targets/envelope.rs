//! Whatever the ingress accepts survives the queue, and its data can be published as JSON.
#![no_main]

use orbit_hooks_backend::QueuedEvent;
use orbit_hooks_protocol::{Event, Origin, VoicePlatform, json, orbitali, platform_event};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    if let Ok(parsed) = json::parse(body) {
        let _ = orbitali::Kind::of(&parsed);
    }
    let _ = QueuedEvent::decode(&String::from_utf8_lossy(body));
    let _ = json::parse_only(body, &["message.call.id", "args"]);
    for (platform, origin) in [
        (VoicePlatform::Retell, Origin::Retell),
        (VoicePlatform::Vapi, Origin::Vapi),
    ] {
        if let Ok(wrapped) = platform_event::wrap(platform, body) {
            assert!(Event::parse(origin, &wrapped.body).is_ok());
        }
    }
    for origin in [Origin::Orbit, Origin::Edesy] {
        let Ok(event) = Event::parse(origin, body) else {
            continue;
        };
        let _ = (event.payload(), event.created_at_text());
        assert_eq!(
            json::parse(event.raw_data().get().as_bytes()).unwrap(),
            *event.data()
        );
        let received_at = jiff::Timestamp::UNIX_EPOCH;
        let correlation_id = String::new();
        let queued = QueuedEvent {
            source: origin.name().into(),
            received_at,
            correlation_id,
            body: body.into(),
            bulk: false,
        };
        assert_eq!(QueuedEvent::decode(&queued.encode()).unwrap().body, body);
    }
});
