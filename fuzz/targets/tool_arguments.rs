//! Any arguments to any built-in tool get a result or a speakable error, never `internal`.
#![no_main]

use orbit_hooks_fuzz::at_the_clinic;
use orbit_hooks_tests::world::{ANN, inbound};

libfuzzer_sys::fuzz_target!(|arguments: &str| {
    at_the_clinic(async |clinic| {
        for agent in clinic.world.businesses.config().agents.values() {
            let mut call = inbound(ANN);
            call["toNumber"] = agent.numbers[0].as_str().into();
            let call = clinic.world.answer(call).await;
            for name in &agent.tools {
                let answer = call.tool(name, arguments.into()).await;
                assert_ne!(answer["error"]["code"], "internal", "{name}");
            }
        }
    });
});
