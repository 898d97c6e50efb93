namespace Pagetide.Linux.Threads;

/// <summary>
/// A thread for calls that may block. It runs its turn when woken, or after the wait that the last turn asked for.
/// The thread exists only while there is work, and never keeps the process from ending. A turn that throws is
/// recorded, and run again, unless the worker has been replaced.
/// </summary>
/// <param name="name">Shown by <c>ps</c>: at most 15 characters.</param>
/// <param name="turn">Returns when to run again, or null to wait until woken.</param>
internal sealed class Worker(string name, WorkerFailures failures, Func<TimeSpan?> turn)
{
    private const int StackBytes = 256 * 1024;

    private readonly object _gate = new();
    private bool _isWoken;
    private bool _isReplaced;
    private long _turnStartTicks;

    public Worker(string name, WorkerFailures failures, Action work)
        : this(name, failures, () =>
        {
            work();
            return null;
        })
    {
    }

    /// <summary>It will run again without being woken.</summary>
    public bool IsScheduled { get; private set; }

    public bool HasThread { get; private set; }

    /// <summary>How long the current turn has lasted.</summary>
    public TimeSpan BusyFor(TimeSpan now) =>
        Volatile.Read(ref _turnStartTicks) is long ticks and > 0 ? now - new TimeSpan(ticks) : default;

    public void Wake() => TryWake();

    /// <summary>False at a limit on tasks. The next wake tries again.</summary>
    public bool TryWake()
    {
        lock (_gate)
        {
            _isWoken = IsScheduled = true;
            Monitor.Pulse(_gate);
            return HasThread = HasThread || TryStartThread();
        }
    }

    private bool TryStartThread()
    {
        try
        {
            new Thread(Run, StackBytes) { Name = name, IsBackground = true }.Start();
            return true;
        }
        catch (Exception error) when (error is OutOfMemoryException or ThreadStartException)
        {
            return false;
        }
    }

    private void Run()
    {
        // A handled signal would make the newest kernels start a whole reclaim request again.
        Signals.BlockInThisThread();
        for (TimeSpan? wait = TimeSpan.Zero; Await(wait);)
        {
            Volatile.Write(ref _turnStartTicks, Clock.Now.Ticks);
            wait = TryTurn();
            IsScheduled = wait is not null;
            Volatile.Write(ref _turnStartTicks, 0);
        }
    }

    private TimeSpan? TryTurn()
    {
        try
        {
            return _isReplaced ? null : turn();
        }
        catch (WorkerReplacedException)
        {
            // A wake that came while it was stuck must not run it beside its successor.
            _isReplaced = true;
            return null;
        }
        catch (Exception error)
        {
            failures.Record(name, error);
            return Cadence.RetryInterval;
        }
    }

    private bool Await(TimeSpan? wait)
    {
        // Monitor.Wait counts in milliseconds, and a fast reader is followed more closely than that.
        bool isBrief = wait?.TotalMilliseconds < 1;
        if (isBrief && wait > TimeSpan.Zero)
        {
            _ = Libc.nanosleep([0, (long)wait.Value.TotalNanoseconds], 0);
        }

        lock (_gate)
        {
            if (!_isWoken && !isBrief)
            {
                Monitor.Wait(_gate, (int)Math.Ceiling((wait ?? Cadence.ThreadLifetime).TotalMilliseconds));
            }

            (HasThread, _isWoken) = (_isWoken || wait is not null, false);
            return HasThread;
        }
    }
}
