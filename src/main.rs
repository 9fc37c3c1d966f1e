fn main() -> std::process::ExitCode {
    ptpnc::run_command_line()
}
