//! The records about a caller.

use orbit_hooks_backend::Key;

use super::personal_data::{
    count_id_links, erase_contacts, erase_id_links, erase_profiles, export_contacts,
    export_profiles,
};
use crate::personal_data::{
    CALLER_PARTITION, CallerId, ONLY_ITEM, PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[PROFILE, CONTACT, CONTACT_NAME, ID_LINK];

pub(crate) const PROFILE: RecordKind = RecordKind {
    name: "Profile",
    partition: CALLER_PARTITION,
    item: "profile#",
    personal: Some(PersonalData {
        export: By("Shown", export_profiles),
        erasure: By("Removed", erase_profiles),
        opt_out: NoCode("Loses its name, unless the front desk gave it"),
    }),
};

pub(crate) const CONTACT: RecordKind = RecordKind {
    name: "Orbit contact",
    partition: "contact#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: By("The name is shown", export_contacts),
        erasure: By("Loses the number and the name", erase_contacts),
        opt_out: NoCode("Stays, and is not used"),
    }),
};

pub(crate) const CONTACT_NAME: RecordKind = RecordKind {
    name: "The caller's copy of a contact's name",
    partition: CALLER_PARTITION,
    item: "contact#",
    personal: Some(PersonalData {
        export: NoCode("Shown with the contact"),
        erasure: NoCode("Goes with the contact"),
        opt_out: NoCode("Stays, and is not used"),
    }),
};

pub(crate) const ID_LINK: RecordKind = RecordKind {
    name: "Whose an id is",
    partition: "id-link#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: By("Counted as `linked_ids`", count_id_links),
        erasure: By("Gets a mark in place of the numbers", erase_id_links),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) fn contact_name_key(caller: &CallerId, contact: &Key) -> Key {
    CONTACT_NAME.key(caller, CONTACT.partition_name(contact))
}
