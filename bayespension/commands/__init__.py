"""One module for each command of the command line, which is also a public function."""
