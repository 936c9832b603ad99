"""The small process that starts each command, times it, and ends whatever it leaves running.

It is a process of its own for two reasons. A child's peak memory counts from its parent's, and
this parent is small. And it outlives a resamp that is killed, so it can still end the command.
It runs as a script, on the standard library alone, and `commands.py` talks to it.
"""

# ruff: noqa: PTH123, PTH208
# Importing pathlib would make this process larger.

import marshal
import os
import select
import signal
import sys
import time

_PR_SET_CHILD_SUBREAPER = 36
_REQUESTS = 0  # standard input, which is readable during a run only once resamp has closed it
_CHUNK = 2**16
_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)


class Supervisor:
    """Starts and times each command, and keeps track of the processes that it leaves."""

    def __init__(self, environment: dict[bytes, bytes]) -> None:
        self.environment = environment
        self.groups: list[int] = []  # process groups that may still have members
        self.nothing = os.open(os.devnull, os.O_RDONLY)
        self.signals, wakeup = os.pipe()
        os.set_blocking(wakeup, False)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        for ending in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(ending, lambda *_: sys.exit())
        if sys.platform == "linux":  # adopt orphans, so that a daemon cannot slip away
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def run(self, words: list[str], timeout: float, kept: int) -> dict[str, object]:
        """Run a command, and give the fields of `commands.RunResult`.

        The last `kept` bytes of each output are kept.
        """
        (out, out_end), (err, err_end) = os.pipe(), os.pipe()
        outputs = {out: bytearray(), err: bytearray()}
        ends = (self.nothing, out_end, err_end)
        actions = [(os.POSIX_SPAWN_DUP2, end, number) for number, end in enumerate(ends)]
        try:
            start = time.perf_counter()
            pid = os.posix_spawnp(
                words[0],
                words,
                self.environment,
                file_actions=actions,
                setpgroup=0,
                setsigdef=_IGNORED_BY_PYTHON,
            )
            self.groups.append(pid)
            while True:
                left = min(max(start + timeout - time.perf_counter(), 0.0), 3600.0)
                ready = select.select([_REQUESTS, self.signals, out, err], [], [], left)[0]
                seconds = time.perf_counter() - start
                if _REQUESTS in ready:
                    sys.exit()
                if self.signals in ready:
                    os.read(self.signals, _CHUNK)
                ended, status, usage = os.wait4(pid, os.WNOHANG)
                _collect(outputs, kept, is_last=bool(ended))
                if ended and self.signals not in ready:  # it ended after the clock was read
                    seconds = time.perf_counter() - start
                if ended or seconds >= timeout:
                    break
        except OSError as error:
            return {"error": error.strerror}
        finally:
            for end in (out, out_end, err, err_end):
                os.close(end)
        return {
            "status": os.waitstatus_to_exitcode(status) if ended else None,
            "seconds": seconds,
            "cpu_seconds": usage.ru_utime + usage.ru_stime,
            "peak_bytes": usage.ru_maxrss * _BYTES_IN_MAXRSS,
            "floor_bytes": _own_peak_bytes(),
            "stdout": bytes(outputs[out][-kept:]),
            "stderr": bytes(outputs[err][-kept:]),
        }

    def end_all(self) -> bool:
        """Kill all that the commands started, and say whether anything was still running."""
        was_running = _has_children()
        while self.groups:
            try:
                os.killpg(self.groups.pop(), signal.SIGKILL)
            except (ProcessLookupError, PermissionError):
                continue
            was_running = True
        while _has_children() and (killed := [pid for pid in _children() if _kill(pid)]):
            for pid in killed:  # whose own children are then adopted, for the next round
                os.waitpid(pid, 0)
        return was_running


def _collect(outputs: dict[int, bytearray], kept: int, *, is_last: bool) -> None:
    """Read the command's waiting output.

    A pipe holds 1 MB at most, so any more after the command's end is from a process that it left.
    """
    for _ in range(16 if is_last else 1):
        for pipe in select.select(list(outputs), [], [], 0)[0]:
            outputs[pipe] += os.read(pipe, _CHUNK)
            del outputs[pipe][:-kept]


def _has_children() -> bool:
    """Whether any child still runs. Those that have ended are reaped."""
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def _children() -> list[int]:
    found = []
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        try:
            with open(f"/proc/{name}/stat", "rb") as stat:
                parent = int(stat.read().rpartition(b")")[2].split()[1])
        except (OSError, IndexError):
            continue
        if parent == os.getpid():
            found.append(int(name))
    return found


def _kill(pid: int) -> bool:
    try:
        os.kill(pid, signal.SIGKILL)
    except PermissionError:  # it has become another user's, as under sudo
        return False
    return True


def _own_peak_bytes() -> int:
    """What Linux reports as the peak memory of any command that needs less than this process."""
    try:
        with open("/proc/self/status", "rb") as status:
            return 1024 * int(status.read().split(b"VmHWM:")[1].split()[0])
    except (OSError, IndexError):
        return 0


def main() -> None:
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    supervisor = Supervisor(marshal.load(requests))
    try:
        while True:
            words, timeout, kept, may_linger = marshal.load(requests)
            reply = supervisor.run(words, timeout, kept)
            if not may_linger:
                reply["left_running"] = supervisor.end_all()
            replies.write(marshal.dumps(reply))
            replies.flush()
    except (EOFError, BrokenPipeError):
        pass
    finally:
        supervisor.end_all()


if __name__ == "__main__":
    main()
