//! The `firth` command.

fn main() {
    firth::run_command_line()
}
