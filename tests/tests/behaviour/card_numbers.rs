//! Which numbers a message loses, and what the model is told of it.

use super::*;

/// What the model heard, and the message as it was published.
async fn leave(arguments: Value) -> (Value, Value) {
    let world = World::of(&with_rules("minutes = 30", "")).await;
    let answer = world.call(ANN).await.tool("take_message", arguments).await;
    world.drain().await;
    (
        answer,
        world.memory.published("desk.message")[0]["detail"]["data"].clone(),
    )
}

/// `length` digits that begin with `prefix` and pass the Luhn check.
fn passing_luhn(prefix: &str, length: usize) -> String {
    let body: String = prefix
        .chars()
        .chain("7305".chars().cycle())
        .take(length - 1)
        .collect();
    let doubled = [0, 2, 4, 6, 8, 1, 3, 5, 7, 9];
    let digits = body.bytes().rev().map(|byte| usize::from(byte - b'0'));
    let sum: usize = digits
        .enumerate()
        .map(|(at, digit)| if at % 2 == 0 { doubled[digit] } else { digit })
        .sum();
    format!("{body}{}", (10 - sum % 10) % 10)
}

#[tokio::test(start_paused = true)]
async fn a_number_that_passes_the_luhn_check_but_is_no_card_is_kept() {
    let mut numbers = vec![
        "490154203237518".to_owned(),
        "4901 5420 3237 518".to_owned(),
    ];
    let no_cards = [
        ("35", 15),
        ("4", 14),
        ("4", 17),
        ("51", 15),
        ("55", 19),
        ("37", 16),
        ("20", 16),
        ("28", 16),
        ("60", 13),
    ];
    numbers.extend(no_cards.map(|(prefix, length)| passing_luhn(prefix, length)));
    // With one of these quantities, the 16 digits together would be a Visa number.
    numbers.extend((0..10).map(|quantity| format!("490154203237518 {quantity}")));
    for number in numbers {
        let words = format!("Where is order {number} please");
        let (answer, message) = leave(json!({ "message": words })).await;
        assert_eq!(message["message"], words);
        assert_eq!(answer, json!({ "taken": true, "has_number": true }));
    }
}

#[tokio::test(start_paused = true)]
async fn a_card_of_any_network_is_removed_and_the_model_is_told() {
    let networks = [
        ("4", 13),
        ("4", 16),
        ("4", 19),
        ("51", 16),
        ("2221", 16),
        ("2720", 16),
        ("34", 15),
        ("37", 15),
        ("305", 14),
        ("36", 14),
        ("3530", 16),
        ("6011", 16),
        ("65", 16),
        ("62", 19),
        ("6759", 18),
        ("2200", 16),
        ("81", 16),
    ];
    let mut cards = networks
        .map(|(prefix, length)| passing_luhn(prefix, length))
        .to_vec();
    cards.extend(
        [" ", "-", " - ", ".", "\u{a0}", "\u{2013}", "\n"].map(|gap| ["4242"; 4].join(gap)),
    );
    let union_pay = passing_luhn("62", 19);
    cards.push(format!("{} {}", &union_pay[..6], &union_pay[6..]));
    for card in cards {
        let (answer, message) =
            leave(json!({ "message": format!("Charge {card} 12/29 please") })).await;
        assert_eq!(
            message["message"], "Charge [removed] 12/29 please",
            "{card}"
        );
        assert_holds!(answer, { "taken": true, "card_removed": true });
        assert_contains!(answer["message"], "A card number was removed");
    }
}

#[tokio::test(start_paused = true)]
async fn a_card_in_the_name_of_a_message_is_removed_too() {
    let (answer, message) =
        leave(json!({ "message": "Ring me", "name": "Ann 4242 4242 4242 4242" })).await;
    assert_eq!(message["name"], "Ann [removed]");
    assert_eq!(answer["card_removed"], true);
}
