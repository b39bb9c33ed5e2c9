//! What the agent is told, and what its tool answers.

use orbit_hooks_app::{json, testing::TestApp};

#[tokio::test]
async fn three_days_cost_45_dollars() {
    let test = TestApp::new(bike_shop::app());
    let answer = test.tool("hire_price", json!({ "days": 3 })).await;
    assert_eq!(answer, json!({ "dollars": 45 }));
}

#[tokio::test]
async fn the_prompt_gives_the_shops_own_date() {
    let test = TestApp::new(bike_shop::app()).at("2027-03-02T03:00:00Z");
    let call = test.call_from("+14155550142").await;
    assert!(call.prompt.ends_with("Today is Monday 1 March."));
}
