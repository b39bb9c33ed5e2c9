//! The checks on the templates in `[calendars]`.

use orbit_hooks_app::hooks::ToolSpec;

use crate::{
    config::{Config, Report},
    requests::{refuse_tags, url_problems},
};

pub(super) fn check(config: &Config, _: &[ToolSpec], report: &mut Report) {
    for (key, calendar) in config.calendars() {
        for message in url_problems(&calendar.url) {
            report
                .errors
                .push(config.problem(&["calendars", key, "url"], message));
        }
        refuse_tags(config, &["calendars", key, "id"], &calendar.id, report);
        refuse_tags(
            config,
            &["calendars", key, "username"],
            &calendar.username,
            report,
        );
    }
}
