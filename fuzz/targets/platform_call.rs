//! Any signed body from a voice platform is answered or refused as the sender's fault.
#![no_main]

use orbit_hooks_fuzz::at_the_clinic;

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    at_the_clinic(async |clinic| {
        for path in ["/", "/retell", "/vapi"] {
            let answer = clinic.world.post(path, body).await;
            assert!(answer.status < 500, "{path}: {}", answer.body);
        }
    });
});
