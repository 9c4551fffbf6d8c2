"""One module per subcommand. Each imports the planner only when it runs."""
