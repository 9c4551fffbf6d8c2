"""The hot folder: `rackplan watch` fills it, and `rackplan load` hands its runs to instruments.

    inbox -> drop -> job -> runs/ or rejected/        watcher.py drives it, worker.py plans
    catalogue -> choice -> journal -> DIR             loading.py drives it

The folders are the only state, and a rename is the only claim. job.py has the protocol.
"""
