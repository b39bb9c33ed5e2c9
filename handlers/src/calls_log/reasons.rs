//! Why a tool refused or failed, for people.

/// `reason` is one of our own codes, such as `taken`.
pub(crate) fn refusal_in_words(reason: &str) -> String {
    let words = match reason {
        "taken" => "the time was taken",
        "closed" => "closed then",
        "full" => "the class was full",
        "session_cancelled" => "that session was cancelled",
        "not_offered" => "the service is not offered then",
        "field_refused" => "an answer ruled the booking out",
        "staff_away" => "nobody works then",
        "not_a_slot" => "not a time that is offered",
        "no_times" => "nothing was free",
        "invalid_arguments" => "a detail was missing or wrong",
        "too_late" => "too late to change",
        "refused" => "your system said no",
        "not_verified" => "the caller did not prove that the booking is theirs",
        "too_many_bookings" => "the caller had reached the limit on bookings",
        "already_booked" => "they already had a booking then",
        other => return other.replace('_', " "),
    };
    words.into()
}
