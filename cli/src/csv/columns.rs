//! The columns that imports know, and how a heading is recognised as one of them.

/// Words that say whose column it is, as in "Invitee Name".
const PERSON: &str =
    "attendee caller client contact customer diner guest invitee patient primary s";
/// Words that say what it is about, as in "Scheduled date".
const OCCASION: &str = "and appointment appt booked booking event local meeting of reservation scheduled session the visit";

const PHONE_WORDS: &str = "cell cellphone mobile phone sms tel telephone whatsapp";
/// A column with one of these holds no number of the person's own.
const NOT_THEIR_PHONE: &str = "assistant callback code company consent country emergency ext extension fax host label \
    location marketing notifications opt provider radio staff tdd type user verified";

#[derive(Clone, Copy)]
pub(crate) struct Column {
    /// As `--column` names it.
    pub(crate) name: &'static str,
    /// Its headings without spaces or punctuation, the surest first.
    headings: &'static str,
    /// Words that a heading may have as well.
    about: &'static str,
}

const fn column(name: &'static str, about: &'static str, headings: &'static str) -> Column {
    Column {
        name,
        headings,
        about,
    }
}

pub(crate) const NAME: Column = column(
    "name",
    PERSON,
    "name fullname displayname patient customer client guest invitee attendee contact",
);
pub(crate) const FIRST_NAME: Column =
    column("first_name", PERSON, "firstname givenname forename first");
pub(crate) const LAST_NAME: Column =
    column("last_name", PERSON, "lastname familyname surname last");
/// What a calendar calls an entry. It is the name where there is no other.
pub(crate) const SUBJECT: Column = column("subject", OCCASION, "subject summary title");
pub(crate) const PHONE: Column = column(
    "phone",
    PERSON,
    "phone phonenumber mobile mobilenumber mobilephone cell cellphone telephone tel number textremindernumber",
);
/// It may hold the time of day too.
pub(crate) const DATE: Column = column(
    "date",
    OCCASION,
    "date startdate datetime startdatetime datetimestart day start startsat startat starts starttime when on at from time",
);
pub(crate) const TIME: Column = column(
    "time",
    OCCASION,
    "time starttime start from slot timeslot arrivaltime hour",
);
pub(crate) const END: Column = column(
    "end",
    OCCASION,
    "endtime enddatetime datetimeend end endsat endat ends until finish finishtime to",
);
pub(crate) const END_DATE: Column = column("end_date", OCCASION, "enddate");
pub(crate) const ALL_DAY: Column = column("all_day", OCCASION, "allday");
pub(crate) const MINUTES: Column = column(
    "minutes",
    OCCASION,
    "minutes duration durationminutes durationmins durationmin durationinminutes length mins",
);
pub(crate) const STAFF: Column = column(
    "staff",
    OCCASION,
    "staff staffname staffmember provider providername serviceprovider practitioner doctor stylist therapist teammember employee with",
);
pub(crate) const SERVICE: Column = column(
    "service",
    OCCASION,
    "service services servicename treatment",
);
/// These two are used only where the value is in config, since they often hold something else.
pub(crate) const PERHAPS_STAFF: Column = column(
    "calendar",
    OCCASION,
    "calendar host hostname assignedto username organizer",
);
pub(crate) const PERHAPS_SERVICE: Column = column("type", OCCASION, "type typename");
pub(crate) const PARTY_SIZE: Column = column(
    "party_size",
    OCCASION,
    "partysize party guests covers people pax persons size numberguests numberpeople noguests guestcount",
);
pub(crate) const STATUS: Column = column("status", OCCASION, "status state");
pub(crate) const CANCELLED: Column = column(
    "cancelled",
    OCCASION,
    "cancelled canceled iscancelled iscanceled cancelleddate canceleddate cancelledat canceledat datecancelled datecanceled",
);
// The columns that only `bookings list --csv` writes.
pub(crate) const AGENT: Column = column("agent", "", "agent");
pub(crate) const BOOKED_FROM: Column = column("booked_from", "", "bookedfrom");
pub(crate) const CONFIRMATION: Column = column("confirmation", "", "confirmation");
pub(crate) const ARRIVAL_WINDOW: Column = column("arrival_window", "", "arrivalwindow");
pub(crate) const CLASH: Column = column("clash", "", "clash");

/// A file with all of these among its headings is our own export, perhaps without some other column.
pub(crate) const EXPORTED: [Column; 9] = [
    DATE,
    TIME,
    MINUTES,
    NAME,
    PHONE,
    BOOKED_FROM,
    STAFF,
    SERVICE,
    STATUS,
];
/// The other columns that an export may have, besides a business's fields.
pub(crate) const SOMETIMES_EXPORTED: [Column; 5] =
    [AGENT, CONFIRMATION, PARTY_SIZE, ARRIVAL_WINDOW, CLASH];

/// A business may have a field named `clash`, but none with brackets in its name.
pub(crate) fn clash_heading(is_a_field_too: bool) -> &'static str {
    if is_a_field_too {
        "(clash)"
    } else {
        CLASH.name
    }
}

/// In lower case. A capital after a small letter begins a word, as in `startTime`.
pub(crate) fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for character in heading.chars() {
        spaced.extend((after_lower && character.is_uppercase()).then_some(' '));
        spaced.extend(character.to_lowercase());
        after_lower = character.is_lowercase();
    }
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

impl Column {
    /// How surely `heading` means this column, if it does: the lower, the surer.
    pub(crate) fn rank(self, heading: &[String]) -> Option<(usize, bool)> {
        let place = |joined: String| self.headings.split(' ').position(|known| known == joined);
        let whole = heading.concat();
        let without_about = heading
            .iter()
            .filter(|word| !is_among(word, self.about))
            .cloned()
            .collect();
        // As in `patientname`, where nothing marks the words.
        let unmarked = || {
            self.about
                .split(' ')
                .find_map(|about| place(whole.strip_prefix(about)?.into()))
        };
        let known = place(whole.clone()).map(|at| (at, false));
        known
            .or_else(|| Some((place(without_about).or_else(unmarked)?, true)))
            .or_else(|| {
                let has = |list| heading.iter().any(|word| is_among(word, list));
                let is_phone = self.name == PHONE.name && has(PHONE_WORDS) && !has(NOT_THEIR_PHONE);
                is_phone.then(|| (usize::MAX, !has("mobile cell")))
            })
    }
}
