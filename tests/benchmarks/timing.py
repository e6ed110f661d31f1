"""Time the product and a peer side by side."""

import resource
import statistics
import subprocess
import sys
import time


def cpu_time(work, /, *arguments, **options):
    """Return the CPU time of a call, and its result."""
    start = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - start, result


def process_time(command, **options):
    """Return the CPU time of a command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, **options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def race(ours, peer, rounds=5):
    """Run both in turn, after one call each to compile. Each takes the round and returns (work done, answer).

    Returns the median ratio of their speeds, our speed, the peer's speed, and the two lists of answers.
    """
    speeds, answers = ([], []), ([], [])
    for round_ in range(rounds + 1):
        for side, contender in enumerate((ours, peer)):
            seconds, (work, answer) = cpu_time(contender, round_)
            if round_:
                speeds[side].append(work / seconds)
                answers[side].append(answer)
    ratio = statistics.median(a / b for a, b in zip(*speeds, strict=True))
    return ratio, *map(statistics.median, speeds), *answers


def require(agree, what):
    """Stop if the two sides do not give the same answer."""
    if not agree:
        sys.exit(f"the answers differ: {what}")


def report(workload, ratio, goal, detail):
    """Print one ratio against its goal."""
    status = "" if goal is None else f"goal {goal:.4g}: {'reached' if ratio >= goal else 'MISSED'}"
    print(f"{workload:<52}{ratio:>9.3g}x  {status:<22}{detail}", flush=True)


def peak_memory():
    """Return this process's peak resident memory in MB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
