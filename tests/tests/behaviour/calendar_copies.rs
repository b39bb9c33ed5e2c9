//! What was written to a calendar can be removed again, or the owner is told where it remains.

use orbit_hooks_handlers::calendars;
use orbit_hooks_tests::caldav_mock::{CaldavMock, event_file, property};

use super::*;

const WRITE: &str = "write = true";

async fn start(agents: &str) -> World {
    let world = World::of(agents).await;
    world.set_secret("named/dav", "first-password");
    world
}

async fn settle(world: &World) {
    world.drain().await;
    world.tick().await;
}

fn names(server: &CaldavMock, collection: &str) -> Vec<String> {
    let account = server.account();
    let mut names: Vec<_> = account
        .bookings(collection)
        .iter()
        .map(|it| property(it, "SUMMARY").into())
        .collect();
    names.sort();
    names
}

async fn remaining(world: &World) -> Vec<String> {
    calendars::remaining_events(&world.businesses)
        .await
        .unwrap()
        .iter()
        .map(ToString::to_string)
        .collect()
}

fn assert_bin_is_blank(server: &CaldavMock, count: usize) {
    let account = server.account();
    let titles: Vec<_> = account
        .bin
        .values()
        .map(|file| property(file, "SUMMARY"))
        .collect();
    assert_eq!(titles, vec!["Removed booking"; count]);
    assert!(
        account
            .bin
            .values()
            .all(|file| !file.contains("Phone") && !file.contains("Confirmation"))
    );
}

/// Makes the records and the events what they were before events had tags and addresses.
fn as_an_earlier_release_wrote(world: &World, server: &CaldavMock) {
    for item in world
        .memory
        .state()
        .items
        .values_mut()
        .filter(|it| it.key.pk.starts_with("calendar-events#"))
    {
        let mut copy: Value = serde_json::from_str(&item.data).unwrap();
        let fields = copy.as_object_mut().unwrap();
        fields.remove("address").unwrap();
        let tag = fields.remove("tag").unwrap();
        let untag = |text: String| text.replace(tag.as_str().unwrap(), "");
        item.data = copy.to_string();
        let files = &mut server.account().files;
        *files = std::mem::take(files)
            .into_iter()
            .map(|(path, file)| (untag(path), untag(file)))
            .collect();
    }
}

#[tokio::test]
async fn events_follow_a_new_url_on_the_same_host_and_leave_blank() {
    for is_older in [false, true] {
        let server = CaldavMock::start().await;
        let before = start(&clinic(&server.config("own", "old", WRITE))).await;
        let bob = before.call(BOB).await;
        bob.book("09:00", "Bob Ray").await;
        before.call(ANN).await.book("10:00", "Ann Lee").await;
        before
            .call("+14155550142")
            .await
            .book("11:00", "Cy Marsh")
            .await;
        before.drain().await;
        if is_older {
            as_an_earlier_release_wrote(&before, &server);
        }
        before.tick().await;

        let after = before
            .beside(&clinic(&server.config("own", "new", WRITE)))
            .await;
        bob.cancel(&Value::Null).await;
        let about = calendars::events_about(&after.businesses, &after.phone(ANN))
            .await
            .unwrap();
        assert_holds!(json!(about), [{ "location": format!("{}/old/", server.http.url), "obstacle": null }]);
        REGISTRY
            .erase(&after.businesses, &after.phone(ANN))
            .await
            .unwrap();
        assert_contains!(remaining(&after).await.concat(), "until a sync clears it");
        settle(&after).await;
        assert_eq!(names(&server, "/old/"), [""; 0]);
        assert_eq!(names(&server, "/new/"), ["Cy Marsh"]);
        assert_eq!(remaining(&after).await, [""; 0]);
        assert_bin_is_blank(&server, 3);
    }
}

#[tokio::test]
async fn a_host_that_config_dropped_gets_no_request_and_its_events_are_listed_until_dismissed() {
    let new = CaldavMock::start().await;
    for config in [new.config("own", "new", WRITE), String::new()] {
        let old = CaldavMock::start().await;
        let before = start(&clinic(&old.config("own", "old", WRITE))).await;
        before.call(ANN).await.book("10:00", "Ann Lee").await;
        before.call(BOB).await.book("11:00", "Bob Ray").await;
        settle(&before).await;
        let requests = old.http.seen().len();

        let after = before.beside(&clinic(&config)).await;
        let about = calendars::events_about(&after.businesses, &after.phone(ANN))
            .await
            .unwrap();
        let place = format!(
            "2026-05-19 at 10:00 remains in the calendar “own”, at {}/old/",
            old.http.url
        );
        assert_contains!(about[0], format!("{place}. It could not be removed"));
        REGISTRY
            .erase(&after.businesses, &after.phone(ANN))
            .await
            .unwrap();
        for _ in 0..3 {
            settle(&after).await;
        }
        assert_eq!(old.http.seen().len(), requests);
        assert_eq!(remaining(&after).await.len(), 2);
        assert_contains!(remaining(&after).await.concat(), place);
        assert_eq!(
            calendars::dismiss_remaining(&after.businesses, "own")
                .await
                .unwrap(),
            2
        );
        settle(&after).await;
        assert_eq!(remaining(&after).await, [""; 0]);
    }
}

#[tokio::test]
async fn a_secret_address_is_never_stored_and_its_events_are_listed_by_host() {
    let server = CaldavMock::start().await;
    let agents = clinic(&server.config("own", "x", WRITE)).replace(
        &format!("'{}/x/'", server.http.url),
        "\"{{ secret('address') }}\"",
    );
    let before = start(&agents).await;
    before.set_secret(
        "named/address",
        &format!("{}/private-one/", server.http.url),
    );
    before.call(ANN).await.book("10:00", "Ann Lee").await;
    settle(&before).await;
    before.set_secret(
        "named/address",
        &format!("{}/private-two/", server.http.url),
    );
    let after = before.beside(&agents).await;
    settle(&after).await;
    assert_eq!(names(&server, "/private-two/"), ["Ann Lee"]);
    assert_contains!(
        remaining(&after).await.concat(),
        format!("at {}. It could not be removed", server.http.url)
    );
    assert!(!after.memory.dump().contains("private-"));
}

#[tokio::test]
async fn a_renamed_calendar_keeps_one_event_and_one_that_is_no_longer_written_to_loses_the_untrue_ones()
 {
    let server = CaldavMock::start().await;
    let first = start(&clinic(&server.config("own", "own", WRITE))).await;
    let bob = first.call(BOB).await;
    bob.book("09:00", "Bob Ray").await;
    first.call(ANN).await.book("10:00", "Ann Lee").await;
    settle(&first).await;
    let renamed = first
        .beside(&clinic(&server.config("main", "own", WRITE)))
        .await;
    settle(&renamed).await;
    assert_eq!(names(&server, "/own/"), ["Ann Lee", "Bob Ray"]);

    let reading = first
        .beside(&clinic(&server.config("main", "own", "")))
        .await;
    bob.cancel(&Value::Null).await;
    settle(&reading).await;
    assert_eq!(names(&server, "/own/"), ["Ann Lee"]);
    assert_bin_is_blank(&server, 3);
}

#[tokio::test]
async fn a_booking_moves_to_and_fro_in_one_account_and_goes_whatever_the_bin_holds() {
    let server = CaldavMock::start().await;
    let tables = ["lee", "sam"]
        .map(|staff| server.config(staff, staff, &format!("staff = '{staff}'\n{WRITE}")));
    let world = start(&clinic(&format!(
        "staff = {{ lee = {{}}, sam = {{}} }}\n{}",
        tables.concat()
    )))
    .await;
    let call = world.call(ANN).await;
    let mut tool = "create_booking";
    for (staff, time) in [
        ("lee", "09:00"),
        ("sam", "09:00"),
        ("lee", "09:00"),
        ("lee", "10:00"),
    ] {
        if time == "10:00" {
            let account = &mut *server.account();
            let path = account.files.keys().next().unwrap().clone();
            account.move_to_bin(&path);
        }
        let arguments =
            json!({ "date": "Tuesday", "time": time, "staff": staff, "name": "Ann Lee" });
        assert_holds!(call.tool(tool, arguments).await, { "booked": true });
        tool = "reschedule_appointment";
        assert_eq!(world.work().await, [true]);
        world.drain().await;
        assert_eq!(names(&server, &format!("/{staff}/")).len(), 1);
        assert_eq!(server.account().files.len(), 1);
    }
    call.cancel(&Value::Null).await;
    world.drain().await;
    assert!(server.account().files.is_empty());
}

#[tokio::test]
async fn an_event_that_the_server_will_not_delete_is_blank_and_listed_with_the_true_cause() {
    let server = CaldavMock::start().await;
    let world = start(&clinic(&server.config("own", "own", WRITE))).await;
    world.call(ANN).await.book("10:00", "Ann Lee").await;
    world.drain().await;
    as_an_earlier_release_wrote(&world, &server);
    let files = server.account().files.clone();
    server.account().bin = files;
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    world.tick().await;
    assert_eq!(names(&server, "/own/"), ["Removed booking"]);
    assert_contains!(
        remaining(&world).await.concat(),
        "refuses to delete it. Empty the calendar's bin"
    );
    server.account().bin.clear();
    world.tick().await;
    assert!(server.account().files.is_empty() && remaining(&world).await.is_empty());
}

#[tokio::test]
async fn events_that_are_always_refused_hold_up_no_other_and_are_never_said_to_remain() {
    let server = CaldavMock::start().await;
    let world = start(&clinic(&server.config("own", "own", WRITE))).await;
    server.account().forbidden = Some("orbithooks".into());
    let times = ["09", "10", "11", "13", "14", "15"]
        .map(|hour| [format!("{hour}:00"), format!("{hour}:30")]);
    for (at, time) in times.concat().iter().enumerate() {
        assert_holds!(world.call(format!("+141555501{at:02}")).await.book(time, "Ann Lee").await, { "booked": true });
    }
    for _ in 0..2 {
        world.tick().await;
    }
    let late = json!({ "date": "Wednesday", "time": "09:00", "name": "Bob Ray" });
    world.call(BOB).await.tool("create_booking", late).await;
    server.http.take_writes();
    world.tick().await;
    let first: Vec<_> = server
        .http
        .seen()
        .into_iter()
        .filter(|it| it.method == "PUT")
        .take(8)
        .collect();
    assert!(first.iter().any(|it| it.text.contains("Bob Ray")));
    assert_eq!(remaining(&world.beside(&clinic("")).await).await, [""; 0]);
}

#[tokio::test]
async fn businesses_that_share_a_calendar_see_each_other_as_busy_and_never_themselves() {
    for is_older in [false, true] {
        let server = CaldavMock::start().await;
        let tables = ["clinic", "salon"]
            .map(|it| server.config(it, "shared", &format!("agent = '{it}'\n{WRITE}")));
        let world = start(&(two_businesses() + &tables.concat())).await;
        world.call(ANN).await.book("10:00", "Ann Lee").await;
        world.drain().await;
        if is_older {
            as_an_earlier_release_wrote(&world, &server);
        }
        // From another stack, at 14:00 in New York.
        let foreign = event_file("orbithooks4829157360g0@orbit-hooks", "20260519T180000Z");
        server
            .account()
            .files
            .insert("/shared/other.ics".into(), foreign);
        world.tick().await;

        // Bogotá is an hour behind.
        let salon = world.answer(to_salon(BOB)).await;
        assert_holds!(salon.book("09:00", "Bob Ray").await, { "booked": false });
        assert_holds!(world.call(BOB).await.book("14:00", "Bob Ray").await, { "booked": false });
        assert!(
            calendars::conflicts(&world.businesses, "clinic")
                .await
                .unwrap()
                .is_empty()
        );
        assert_holds!(salon.book("10:00", "Bob Ray").await, { "booked": true });
    }
}

#[tokio::test]
async fn an_event_that_was_moved_by_hand_is_listed_after_an_erasure_until_it_is_deleted() {
    for place in ["/other/moved.ics", "/own/renamed.ics"] {
        let server = CaldavMock::start().await;
        let tables = server.config("own", "own", WRITE) + &server.config("other", "other", "");
        let world = start(&clinic(&tables)).await;
        world.call(ANN).await.book("10:00", "Ann Lee").await;
        settle(&world).await;
        let (_, file) = server.account().files.pop_first().unwrap();
        server.account().files.insert(place.into(), file);
        settle(&world).await;
        assert_eq!(remaining(&world).await, [""; 0]);

        REGISTRY
            .erase(&world.businesses, &world.phone(ANN))
            .await
            .unwrap();
        settle(&world).await;
        settle(&world).await;
        let key = place.split('/').nth(1).unwrap();
        let said = format!(
            "at 10:00 remains in the calendar “{key}”, at {}/{key}/. It could not",
            server.http.url
        );
        assert_contains!(remaining(&world).await.concat(), said);
        server.account().files.clear();
        settle(&world).await;
        assert_eq!(remaining(&world).await, [""; 0]);
    }
}

#[tokio::test]
async fn the_desk_lists_the_events_that_an_erasure_leaves() {
    let server = CaldavMock::start().await;
    let before = start(&clinic(&server.config("own", "own", WRITE))).await;
    before.call(ANN).await.book("10:00", "Ann Lee").await;
    settle(&before).await;
    let after = before.beside(&clinic("")).await;
    let robin = Visitor::signed_in(&after, "Robin", &[]).await;
    let page = robin
        .send_form("/caller/erase", &[("phone", ANN), ("confirmed", "")])
        .await;
    assert_contains!(
        page.notice(),
        "2026-05-19 at 10:00 remains in the calendar “own”"
    );
    assert_contains!(page.notice(), "Delete it there yourself");
    assert!(!after.memory.dump().contains(ANN));
}
