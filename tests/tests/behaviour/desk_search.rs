//! Search finds all that is stored, and nothing that is not.

use orbit_hooks_tests::desk_page::Page;

use super::*;

fn counts(page: &Page) -> Vec<String> {
    page.all("h2")
        .into_iter()
        .filter(|it| it.starts_with(char::is_numeric))
        .collect()
}

#[tokio::test(start_paused = true)]
async fn any_part_of_a_name_or_number_finds_past_and_cancelled_bookings_messages_and_calls() {
    let world = World::of(&with_rules("capacity = 9", "log_calls = true")).await;
    let zoe = "+447700900123";
    let call = world.call(zoe).await;
    let cancelled = call.book("09:00", "Zoë O’Neil").await;
    call.cancel(&cancelled["confirmation"]).await;
    call.book("10:00", "Zoë O’Neil").await;
    call.tool(
        "take_message",
        json!({ "message": "My keys", "name": "Zoë O’Neil" }),
    )
    .await;
    world.call(BOB).await.book("10:00", "Bob Roe").await;
    sleep(seconds(25 * 24 * 3600)).await;

    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    robin
        .press(&robin.open("/messages").await, "Mark done")
        .await;
    for words in ["zoe", "ONEIL zo", "07700 900", "0123", "+44 7700 900123"] {
        let page = robin.search(words).await;
        assert_eq!(
            counts(&page),
            ["2 bookings", "1 message", "1 call"],
            "{words}"
        );
        assert!(!page.text().contains("Bob") && page.text().contains("Cancelled"));
        assert!(
            !["zoe", "oneil", "7700", "0123"]
                .iter()
                .any(|it| page.address.to_lowercase().contains(it))
        );
    }
    assert_eq!(counts(&robin.search("keys").await), ["1 message"]);
    assert_eq!(
        counts(
            &robin
                .search(cancelled["confirmation"].as_str().unwrap())
                .await
        ),
        ["1 booking"]
    );
    assert_contains!(
        robin.search(&"x".repeat(101)).await.notice(),
        "at most 100 characters"
    );
    let results = robin.search("zoe").await.address;
    assert_eq!(
        Visitor::signed_in(&world, "Kim", &[])
            .await
            .open(&results)
            .await
            .status,
        404
    );

    REGISTRY
        .erase(&world.businesses, &world.phone(zoe))
        .await
        .unwrap();
    assert!(!world.memory.dump().contains("Neil"));
    assert_eq!(counts(&robin.open(&results).await), [""; 0]);
    sleep(seconds(80 * 24 * 3600)).await;
    assert_eq!(
        counts(
            &Visitor::signed_in(&world, "Robin", &[])
                .await
                .search("bob")
                .await
        ),
        [""; 0]
    );
}

#[tokio::test(start_paused = true)]
async fn a_corrected_name_or_number_is_found_only_as_it_is_now() {
    let world = World::clinic().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let form = [
        ("date", "2026-05-19"),
        ("time", "10:00"),
        ("name", "Anne Leigh"),
        ("phone", ANN),
    ];
    let edit = robin
        .click(
            &robin.send_form("/bookings/new", &form).await,
            "Edit or move",
        )
        .await;
    robin
        .send_own(
            &edit
                .form("Save changes")
                .with("name", "Bob Roe")
                .with("phone", BOB),
        )
        .await;
    for (words, found) in [
        ("leigh", 0),
        ("555 2671", 0),
        (ANN, 0),
        ("roe", 1),
        ("555 0199", 1),
    ] {
        assert_eq!(
            robin.search(words).await.all(".card").len(),
            found,
            "{words}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn bookings_with_no_entry_get_one_however_many_searches_that_takes() {
    let world = World::of(&with_rules("capacity = 200", "")).await;
    for count in 0..120 {
        world
            .call(format!("+1212555{count:04}"))
            .await
            .book("10:00", "Ada Example")
            .await;
    }
    world
        .memory
        .state()
        .items
        .retain(|key, _| !key.pk.starts_with("search"));
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    world
        .memory
        .faults
        .always(&["scan"], Fault::Stall(seconds(7)));
    let mut page = robin.search("example").await;
    assert_contains!(page.text(), "may be missing");
    while page.text().contains("may be missing") {
        page = robin.click(&page, "Search again").await;
    }
    assert_eq!(counts(&page), ["120 bookings"]);
    let mut found = page.attributes(".card", "href");
    for _ in 0..2 {
        page = robin.click(&page, "Next page").await;
        found.extend(page.attributes(".card", "href"));
    }
    found.sort();
    found.dedup();
    assert_eq!(found.len(), 120);
    world.memory.faults.take_calls();
    robin.search("example").await;
    assert!(!world.memory.faults.take_calls().contains(&"scan"));
}
