//! Who gets into the front desk, and what they can reach there.

use orbit_hooks_handlers::desk::Access;

use super::*;

#[tokio::test(start_paused = true)]
async fn a_link_survives_a_preview_works_once_even_in_a_race_and_expires() {
    let world = World::clinic().await;
    let stranger = Visitor::stranger(&world);
    let link = invite(&world, "Robin", &[]).await;
    for _ in 0..2 {
        assert!(!stranger.read(&link).await.contains("Robin"));
    }
    world.memory.faults.set_latency(Duration::from_millis(5));
    let mut answers: [_; 2] =
        tokio::join!(stranger.post(&link, &[]), stranger.post(&link, &[])).into();
    answers.sort_by_key(|answer| answer.status());
    let [first, second] = answers;
    assert_eq!([first.status(), second.status()], [303, 403]);
    let cookie = first.headers()["set-cookie"].to_str().unwrap();
    assert!(
        cookie.starts_with("desk=")
            && cookie.contains("HttpOnly; SameSite=Lax")
            && !cookie.contains("Secure"),
        "{cookie}"
    );
    for token in [&cookie[5..69], link.rsplit('/').next().unwrap()] {
        assert!(!world.memory.dump().contains(&token[16..]));
    }

    let link = invite(&world, "Robin", &[]).await;
    assert_eq!(
        Visitor {
            world: &world,
            cookie: link.replace("/desk/sign-in/", "desk=")
        }
        .get("")
        .await
        .status(),
        403
    );
    sleep(seconds(24 * 3600)).await;
    assert_eq!(stranger.post(&link, &[]).await.status(), 403);
}

#[tokio::test(start_paused = true)]
async fn a_session_ends_on_sign_out_on_revoke_on_a_change_of_businesses_and_after_thirty_days() {
    let world = World::of(&two_businesses()).await;
    let sign_in = async |name| Visitor::signed_in(&world, name, &["clinic"]).await;
    let phone = sign_in("Robin").await;
    let laptop = sign_in("Robin").await;
    let kim = sign_in("Kim").await;
    let sam = sign_in("Sam").await;
    let statuses = async || {
        futures_util::future::join_all(
            [&phone, &laptop, &kim, &sam].map(async |it| it.get("/desk").await.status()),
        )
        .await
    };
    phone.submit("/desk/sign-out", &[]).await;
    assert_eq!(statuses().await, [403, 200, 200, 200]);
    assert!(
        Access(world.businesses.records())
            .revoke("robin")
            .await
            .unwrap()
    );
    invite(&world, "Robin", &["clinic"]).await;
    invite(&world, "Kim", &["salon"]).await;
    assert_eq!(statuses().await, [403, 403, 403, 200]);
    sleep(seconds(30 * 24 * 3600)).await;
    assert_eq!(statuses().await, [403; 4]);
}

#[tokio::test(start_paused = true)]
async fn a_write_from_another_site_is_refused_and_every_page_forbids_caches_and_foreign_code() {
    let world = World::clinic().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let form = [("date", "2026-05-19"), ("time", "10:00"), ("name", "Ann")];
    for headers in [
        &[][..],
        &[("origin", "null")],
        &[("origin", "http://desk.test.example.com")],
        &[
            ("sec-fetch-site", "same-site"),
            ("origin", "http://desk.test"),
        ],
    ] {
        assert_eq!(
            robin
                .send("POST", "/bookings/new", headers, &form)
                .await
                .status(),
            403,
            "{headers:?}"
        );
    }
    assert_eq!(
        Visitor::stranger(&world)
            .post("/bookings/new", &form)
            .await
            .status(),
        403
    );
    assert_eq!(
        robin
            .post("/bookings/new", &[("name", &"x".repeat(200_000))])
            .await
            .status(),
        413
    );
    assert!(world.memory.bookings().is_empty());
    for page in [
        "",
        "/week?date=9999-12-31",
        "/bookings/1",
        "/desk/sign-in/%C3%A9",
        "/desk/feed/x.ics",
    ] {
        let headers = robin.get(page).await.headers().clone();
        assert!(
            headers["cache-control"] == "no-store"
                && headers["content-security-policy"]
                    .as_bytes()
                    .starts_with(b"default-src 'none'")
        );
    }
}

#[tokio::test(start_paused = true)]
async fn someone_invited_for_one_business_sees_and_changes_nothing_of_another() {
    let world = World::of(&two_businesses().replace("\"opt_out\"", "\"take_message\"")).await;
    let call = world.call(ANN).await;
    let code = call.book("10:00", "Ann Lee").await["confirmation"]
        .as_str()
        .unwrap()
        .to_owned();
    call.tool("take_message", json!({ "message": "Ring Ann Lee" }))
        .await;
    let kim = Visitor::signed_in(&world, "Kim", &["salon"]).await;
    let owner = Visitor::signed_in(&world, "Owner", &[]).await;
    let message = format!(
        "/messages/{}",
        value_after(&owner.read("/messages").await, "/messages/")
    );
    assert_contains!(owner.read("").await, "Test Salon");

    kim.send_form("/desk/at/salon/search", &[("q", "the first")])
        .await;
    let before = world.memory.dump();
    let salon = "/desk/at/salon";
    let form = [
        ("date", "2026-05-19"),
        ("time", "11:00"),
        ("name", "Kim"),
        ("revision", "0"),
        ("phone", ANN),
        ("confirmed", ""),
    ];
    for page in [
        "",
        "/week",
        "/messages",
        "/calls",
        "/time-off",
        "/feeds",
        &format!("/bookings/{code}"),
        &format!("{salon}/bookings/{code}"),
        &format!("{salon}/bookings/{code}/edit"),
        "/desk?agent=clinic",
    ] {
        assert_eq!(kim.get(page).await.status(), 404, "{page}");
    }
    for page in [
        format!("/bookings/{code}/edit"),
        format!("/bookings/{code}/cancel"),
        message,
    ] {
        assert_eq!(
            [
                kim.post(&page, &form).await.status(),
                kim.post(&format!("{salon}{page}"), &form).await.status()
            ],
            [404; 2],
            "{page}"
        );
    }
    for page in ["/bookings/new", "/time-off", "/feeds", "/search"] {
        assert_eq!(kim.post(page, &form).await.status(), 404, "{page}");
    }
    for action in ["export", "erase"] {
        assert_eq!(
            kim.post(&format!("{salon}/caller/{action}"), &form)
                .await
                .status(),
            403
        );
    }
    for words in [ANN, &code, "lee"] {
        let page = kim
            .send_form(&format!("{salon}/search"), &[("q", words)])
            .await
            .html;
        assert!(
            page.contains("No booking, message or call matches")
                && !page.contains("Ann")
                && !page.contains("Test Clinic"),
            "{page}"
        );
    }
    assert_eq!(world.memory.dump(), before);
}

#[tokio::test(start_paused = true)]
async fn a_feed_holds_one_persons_bookings_as_text_until_it_is_revoked() {
    let world = World::of(&clinic("staff = { lee = {}, sam = {} }")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let stranger = Visitor::stranger(&world);
    for (staff, name) in [("lee", "Ann; Lee\nEND:VEVENT"), ("sam", "Bob")] {
        robin
            .submit(
                "/bookings/new",
                &[
                    ("date", "2026-05-19"),
                    ("time", "10:00"),
                    ("name", name),
                    ("staff", staff),
                ],
            )
            .await;
    }
    let new_feed = async || {
        value_after(
            &robin.send_form("/feeds", &[("staff", "lee")]).await.html,
            "http://desk.test",
        )
        .to_owned()
    };
    let address = new_feed().await;
    let feed = stranger.read(&address).await;
    assert!(
        feed.contains("\r\nSUMMARY:Ann\\; Lee END:VEVENT\\, with lee\r\n")
            && feed.contains("DTSTART:20260519T140000Z")
            && !feed.contains("Bob"),
        "{feed}"
    );
    assert_eq!(
        Visitor {
            world: &world,
            cookie: format!("desk={}", &address[11..75])
        }
        .get("")
        .await
        .status(),
        403
    );

    robin
        .submit(
            "/feeds/remove",
            &[(
                "id",
                value_after(&robin.read("/feeds").await, "name=\"id\" value=\""),
            )],
        )
        .await;
    let second = new_feed().await;
    assert_eq!(
        [
            stranger.get(&address).await.status(),
            stranger.get(&second).await.status()
        ],
        [404, 200]
    );
    Access(world.businesses.records())
        .revoke("Robin")
        .await
        .unwrap();
    assert_eq!(stranger.get(&second).await.status(), 404);
}

#[tokio::test(start_paused = true)]
async fn a_double_click_on_sign_in_lets_that_browser_in_and_no_other() {
    let world = World::clinic().await;
    let link = invite(&world, "Robin", &[]).await;
    let cookie_of = |answer: &orbit_hooks_app::Response| {
        answer.headers()["set-cookie"]
            .to_str()
            .unwrap()
            .split(';')
            .next()
            .unwrap()
            .to_owned()
    };
    let browser = async || Visitor {
        world: &world,
        cookie: cookie_of(&Visitor::stranger(&world).get(&link).await),
    };
    let own = browser().await;
    let other = browser().await;
    world.memory.faults.set_latency(Duration::from_millis(5));
    let (first, second) = tokio::join!(own.post(&link, &[]), own.post(&link, &[]));
    assert_eq!(cookie_of(&first), cookie_of(&second));
    assert_eq!(other.post(&link, &[]).await.status(), 403);

    let robin = Visitor {
        world: &world,
        cookie: cookie_of(&second),
    };
    assert_eq!(robin.open(&link).await.status, 200);
    world.memory.faults.once("commit", Fault::Fail);
    let failed = robin.send_form("/desk/sign-out", &[]).await;
    assert_contains!(failed.text(), "You may still be signed in");
    assert_contains!(
        robin.press(&failed, "Sign out").await.text(),
        "You are not signed in"
    );
    assert_eq!(own.post(&link, &[]).await.status(), 403);
}

#[tokio::test(start_paused = true)]
async fn every_error_is_a_page_that_leads_back_to_the_same_business() {
    let world = World::of(&two_businesses()).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let salon = "/desk/at/salon";
    let mut pages = vec![
        robin
            .send_form(
                &format!("{salon}/bookings/new"),
                &[("name", &"x".repeat(200_000))],
            )
            .await,
    ];
    for path in [
        "/bookings/1234567890",
        "/bookings/1234567890/cancel",
        "/feeds/remove",
        "/nothing",
        "/caller?who=x",
    ] {
        pages.push(robin.open(&format!("{salon}{path}")).await);
    }
    world
        .memory
        .faults
        .always(&["query"], Fault::Stall(seconds(60)));
    pages.push(robin.open(&format!("{salon}/messages")).await);
    assert_eq!(
        pages.iter().map(|page| page.status).collect::<Vec<_>>(),
        [413, 404, 405, 405, 404, 404, 503]
    );
    assert!(
        pages
            .iter()
            .all(|page| page.link("Go to the front desk") == salon)
    );
}
