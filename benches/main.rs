//! Times Firth against C, Gforth and another build of Firth. `cargo bench -- --help` says how to use it.

mod checker;
mod faults;
mod idioms;
mod kernels;
mod lsp;
mod measure;
mod program_list;
mod programs;
mod scaling;
mod settings;
mod table;
mod tasks;
mod warm_up;

use settings::{Section, Settings};
use std::process::ExitCode;

fn main() -> ExitCode {
    let settings = match Settings::parse(std::env::args().skip(1)) {
        Ok(Some(settings)) => settings,
        Ok(None) => {
            print!("{}", settings::usage());
            return ExitCode::SUCCESS;
        }
        Err(message) => {
            eprintln!("error: {message}");
            return ExitCode::from(2);
        }
    };
    let mut failures = Vec::new();
    for section in &settings.sections {
        failures.extend(match section {
            Section::Kernels => kernels::full_size(&settings),
            Section::Small => kernels::small_size(&settings),
            Section::Startup => scaling::startup(&settings),
            Section::Load => scaling::load(&settings),
            Section::Loop => scaling::long_loop(&settings),
            Section::Compile => scaling::compile(&settings),
            Section::Tasks => tasks::run(&settings),
            Section::Idioms => idioms::run(&settings),
            Section::Checker => checker::run(&settings),
            Section::Lsp => lsp::run(),
            Section::Programs => programs::run(&settings),
            Section::WarmUp => warm_up::run(&settings),
        });
    }
    for failure in &failures {
        eprintln!("FAILED {failure}");
    }
    ExitCode::from(u8::from(!failures.is_empty()))
}
