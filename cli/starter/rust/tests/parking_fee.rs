//! Calls the tool as Orbitali would, with this project's config and no network.

use orbit_hooks_app::{json, testing::TestApp};
use orbit_hooks_handlers::{Config, config};

#[tokio::test]
async fn the_first_hour_of_parking_is_free() {
    let settings = Config::read("config".as_ref()).unwrap();
    let test = TestApp::new(voice_agent::app().with(config(settings)));

    let answer = test.tool("parking_fee", json!({ "hours": 3 })).await;
    assert_eq!(answer, json!({ "dollars": 4 }));
}
