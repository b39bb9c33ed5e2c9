//! Any event that is acknowledged, and any reply to a text, is processed without becoming a dead letter.
#![no_main]

use orbit_hooks_fuzz::at_the_clinic;
use orbit_hooks_tests::world::ANN;

libfuzzer_sys::fuzz_target!(|body: &str| {
    at_the_clinic(async |clinic| {
        let world = &clinic.world;
        for path in ["/orbit", "/edesy", "/retell/events", "/vapi/events"] {
            assert!(world.post(path, body).await.status < 500, "{path}");
        }
        world.text_from(ANN, body).await;
        assert_eq!(world.memory.state().dead, [""; 0]);
    });
});
