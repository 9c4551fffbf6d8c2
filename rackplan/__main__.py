"""`python -m rackplan`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `-m` puts the working folder first on the path, where a `templates` or `planner` of the
    # user's would be taken for ours. The installed `rackplan` command never has it there.
    here = Path.cwd().resolve()
    if Path(sys.path[0]).resolve() == here != Path(__file__).resolve().parent.parent:
        del sys.path[0]

    from rackplan.cli import main

    main()
