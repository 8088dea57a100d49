//! The `wpcn-sim` command.

fn main() -> std::process::ExitCode {
    wpcn_sim::command_line(wpcn_sim::policy::Registry::default())
}
