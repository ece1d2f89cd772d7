'''The command line.

To add a command, write a function under ``commands/`` and add it to ``COMMANDS`` in ``app.py``::

    def my_command(
        study: StudyArgument,
        assignments: Assignments = None,
        out: Out = None,
        overwrite: Overwrite = False,
        as_json: AsJson = False,
    ) -> None:
        """Say what it does, in a line.

        Example: h2size my-command study.toml --set scenarios.count=50
        """
        changes = overrides(assignments)
        run(lambda: h2size.my_command(study, overrides=changes), out, overwrite, as_json)

The option types and `overrides` are in `h2size.cli.options`. `h2size.cli.running.run` checks the
folder, shows progress, saves the result, prints it and sets the exit status. `main` turns an
`InputError` into a message. To keep --help quick, a command's module imports nothing that needs
NumPy at its top, and ``h2size`` imports each workflow on first use.
'''

from h2size.cli.app import main

__all__ = ["main"]
