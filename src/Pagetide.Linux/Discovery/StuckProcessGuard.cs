namespace Pagetide.Linux.Discovery;

/// <summary>
/// Lets a scan outlive a read that never returns. Many files of /proc/PID wait for a process that is inside execve
/// (exec_update_lock) or mmap, which a dead server can prolong for good. The control thread notices such a read and
/// gives the scan to a new thread, which passes that process over. The old thread unwinds when its read returns.
/// </summary>
internal sealed class StuckProcessGuard
{
    private const int MaxStuckThreads = 16;

    private readonly Lock _gate = new();
    private readonly HashSet<int> _stuck = [];
    private (int Process, TimeSpan Since)? _reading;

    /// <param name="read">Must change no state that the scan keeps.</param>
    /// <exception cref="WorkerReplacedException">The scan has gone on without this thread.</exception>
    public TResult? Read<TArgument, TResult>(int process, TArgument argument, Func<int, TArgument, TResult> read)
    {
        if (!TryBegin(process))
        {
            return default;
        }

        TResult result = read(process, argument);
        lock (_gate)
        {
            if (_stuck.Remove(process))
            {
                throw new WorkerReplacedException();
            }

            _reading = null;
        }

        return result;
    }

    /// <summary>True if the scanning thread is stuck. It then no longer owns the scan.</summary>
    public bool TryAbandon(TimeSpan now)
    {
        lock (_gate)
        {
            if (_reading is not (int process, TimeSpan since) || now - since < ScanSchedule.StuckAfter
                || _stuck.Count >= MaxStuckThreads)
            {
                return false;
            }

            _reading = null;
            return _stuck.Add(process);
        }
    }

    // From exec_mmap until the program is loaded, a process has no text. statm shows that, and takes no lock.
    private static bool IsInExecve(int process) =>
        new Fields(KernelFile.Read(ProcPath.Of(process, "statm"u8))).Skip(3).NextNumber() == 0;

    private bool TryBegin(int process)
    {
        lock (_gate)
        {
            // Where one rank is stuck, all may be, and each would take a thread.
            bool isSafe = _stuck.Count == 0 || (!_stuck.Contains(process) && !IsInExecve(process));
            _reading = isSafe ? (process, Clock.Now) : null;
            return isSafe;
        }
    }
}
