"""One folder for each command of `fejer`, under the command's name. `check` also holds `run`."""
