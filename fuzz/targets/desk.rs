//! Any address and any form at the front desk get a page, and never a failure.
//! Each line is an address, and then a space and a form if it is a POST. `CODE` stands for Ann's booking.
#![no_main]

use orbit_hooks_fuzz::at_the_clinic;
use orbit_hooks_tests::desk::Visitor;

libfuzzer_sys::fuzz_target!(|lines: &str| {
    at_the_clinic(async |clinic| {
        let robin = Visitor {
            world: &clinic.world,
            cookie: clinic.cookie.clone(),
        };
        for line in lines.replace("CODE", &clinic.confirmation).lines().take(4) {
            let (address, form) = line.split_once(' ').unwrap_or((line, ""));
            let address = format!("/desk/at/{address}");
            if address.parse::<http::Uri>().is_err() {
                return;
            }
            let fields: Vec<_> = url::form_urlencoded::parse(form.as_bytes()).collect();
            let fields: Vec<_> = fields
                .iter()
                .map(|(name, value)| (&**name, &**value))
                .collect();
            let page = if form.is_empty() {
                robin.open(&address).await
            } else {
                robin.send_form(&address, &fields).await
            };
            assert!(page.status < 500, "{}", page.text());
        }
    });
});
