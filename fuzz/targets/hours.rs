//! Any hours that config takes give an ordered grid, in zones with awkward changes of the clocks.
#![no_main]

use jiff::civil::date;
use orbit_hooks_handlers::Config;

libfuzzer_sys::fuzz_target!(|hours: &str| {
    for zone in ["America/Santiago", "Australia/Lord_Howe"] {
        let agents = format!(
            "[agents.a]\nname = 'A'\nprompt = 'p'\ntime_zone = '{zone}'\n[agents.a.hours]\n{hours}"
        );
        let Ok(config) = Config::parse(
            [("agents.toml", agents.as_str()), ("p", "p")]
                .into_iter()
                .collect(),
        ) else {
            return;
        };
        let agent = &config.agents["a"];
        agent.hours.summary();
        for day in [
            date(2026, 9, 6),
            date(2026, 4, 5),
            date(2026, 10, 4),
            date(2028, 2, 29),
        ] {
            assert!(
                agent
                    .hours
                    .grid(&agent.time_zone, day, 25)
                    .is_sorted_by(|a, b| a.1 < b.1)
            );
            agent.hours.around(&agent.time_zone, day);
        }
    }
});
