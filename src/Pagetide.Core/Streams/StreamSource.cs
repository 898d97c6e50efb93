namespace Pagetide.Core.Streams;

/// <summary>Something that the files backend can drop from: a large file, or a tree of small ones.</summary>
internal abstract class StreamSource(StepContext context, IoProcess process) : IDisposable
{
    /// <summary>Without a pause, a source that frees nothing would be asked again at once.</summary>
    private static readonly TimeSpan EmptyDropPause = TimeSpan.FromMilliseconds(20);

    private TimeSpan _pausedUntil;

    /// <summary>Whose pools the data lies in.</summary>
    public IoProcess Process { get; protected set; } = process;

    /// <summary>As of the latest <see cref="Refresh"/>.</summary>
    public DropCandidate? Candidate { get; private set; }

    /// <summary>Nothing is known of it that is worth keeping.</summary>
    public abstract bool IsEmpty { get; }

    protected StepContext Context => context;

    protected PoolDirective Directive => context.Directives.For(Process.Pools);

    protected CacheClock Now => context.ClockFor(Directive.CapacityBytes);

    /// <summary>Catches up with its readers and writers. Returns when to look again, or null for no need.</summary>
    public abstract TimeSpan? Look();

    /// <summary>
    /// Works on what has been closed. It runs after every look, which show whether the mount is held.
    /// </summary>
    public abstract TimeSpan? TendClosed();

    /// <summary>Drops its oldest data, and returns the bytes freed.</summary>
    public long Serve(long wantedBytes)
    {
        long freedBytes = Drop(wantedBytes);
        _pausedUntil = freedBytes == 0 ? context.Time + EmptyDropPause : _pausedUntil;
        Refresh();
        return freedBytes;
    }

    public void Refresh() => Candidate = Process.IsProtected || context.Time < _pausedUntil ? null : Peek();

    /// <summary>Gives up every descriptor and record.</summary>
    public abstract void Dispose();

    protected abstract long Drop(long wantedBytes);

    protected abstract DropCandidate? Peek();

    protected void Count(StreamCounts counts) => context.Summary.Count(Process.Pools, counts);
}
