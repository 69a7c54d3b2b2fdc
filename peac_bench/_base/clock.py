"""The clock by which work is timed."""

import sys
import time

# Windows advances a thread's CPU time only every 16 ms, and most of what we time is shorter. The
# wall clock is fine enough, but also counts the time that the thread waits for a core.
work_time = time.perf_counter if sys.platform == "win32" else time.thread_time
