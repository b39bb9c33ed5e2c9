//! Fields that refuse a booking, and fields that are read back.

use super::*;

const FIELDS: &str = "fields = { postcode = { pattern = '^(SW|SE)', refusal = 'Not our area.', read_back = true }, \
    pet = { choices = ['dog', 'cat'], refusal = 'Only dogs and cats.' }, pin = { read_back = true, required = true } }";

#[tokio::test]
async fn an_answer_that_fails_is_refused_in_the_owners_words_and_holds_nothing() {
    let world = World::of(&with_rules(FIELDS, "")).await;
    let ann = world.call(ANN).await;
    let book = async |key: &str, value: &str| {
        ann.tool(
            "create_booking",
            json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "pin": "7", key: value }),
        )
        .await
    };
    for (key, value, words) in [
        ("postcode", "N1 9GU", "Not our area."),
        ("pet", "parrot", "Only dogs and cats."),
    ] {
        let refused = book(key, value).await;
        assert_holds!(refused, { "booked": false, "reason": "field_refused" });
        assert_contains!(refused["message"], words);
    }
    assert!(world.memory.bookings().is_empty());
    assert_holds!(book("postcode", " sw2 1aa").await, { "booked": true });
    assert_holds!(ann.tool("update_booking", json!({ "postcode": "E1" })).await, { "updated": false, "reason": "field_refused" });
}

#[tokio::test]
async fn a_field_is_read_back_only_after_proof_and_never_if_it_is_the_proof() {
    let world = World::of(&by_default(&format!("verify_with = 'pin', {FIELDS}"), "")).await;
    let details = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "pin": "90417", "pet": "dog", "postcode": "SW2 1AA" });
    world.call(ANN).await.tool("create_booking", details).await;
    let later = world.call(ANN).await;
    assert!(!later.lookup().await.to_string().contains("SW2"));
    let proved = later
        .tool("lookup_customer", json!({ "booked_pin": "90417" }))
        .await;
    assert_eq!(
        proved["bookings"][0]["fields"],
        json!({ "postcode": "SW2 1AA" })
    );
}
