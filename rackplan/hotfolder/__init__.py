"""The hot folder: `rackplan watch` fills it, and `rackplan load` hands its runs to instruments.

    watch/   inbox -> submission -> job -> runs/ or rejected/
    load/    rack -> run -> batch -> load history -> the method's folder
    store/   the paths and records on disk, which is all that the other two share

The folders are the only state, and ownership changes only by renaming. watch/job.py has the steps.
"""
