//! The program `meniscus`.

fn main() -> std::process::ExitCode {
    meniscus::command_line()
}
