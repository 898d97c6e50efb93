namespace Pagetide.Core.Streams;

/// <summary>What a step of the tracker gives each of its sources.</summary>
internal sealed class StepContext(IMountFiles files, Mount mount)
{
    public IMountFiles Files => files;

    public bool IsLocal => mount.Kind == FileSystemKind.Local;

    public MountSummary Summary { get; } = new(mount);

    public StreamDirectives Directives { get; } = new();

    public TimeSpan Time { get; set; }

    /// <summary>The processes that were doing I/O at the latest scan.</summary>
    public IReadOnlyDictionary<int, IoProcess> Processes { get; set; } = new Dictionary<int, IoProcess>();

    /// <summary>The scanner's latest word on a process, or the given one if it has ended.</summary>
    public IoProcess Latest(IoProcess process) =>
        Processes.TryGetValue(process.Id, out IoProcess? latest) && latest.StartTicks == process.StartTicks
            ? latest
            : process;
}

/// <summary>Something that the files backend can drop from: a large file, or a tree of small ones.</summary>
internal abstract class StreamSource(StepContext context, IoProcess process) : IDisposable
{
    /// <summary>Whose pools the data lies in.</summary>
    public IoProcess Process { get; protected set; } = process;

    /// <summary>As of the latest <see cref="Refresh"/>.</summary>
    public DropCandidate? Candidate { get; private set; }

    /// <summary>Nothing is known of it that is worth keeping.</summary>
    public abstract bool IsEmpty { get; }

    protected StepContext Context => context;

    protected PoolDirective Directive => context.Directives.For(Process.Pools);

    protected CacheClock Now => new(context.Time, context.Directives.InflowBytes, Directive.CapacityBytes);

    /// <summary>Catches up with its readers and writers. Returns when to look again, or null for no need.</summary>
    public abstract TimeSpan? Look();

    /// <summary>Drops its oldest data, and returns the bytes freed.</summary>
    public abstract long Drop(long wantedBytes);

    public void Refresh() => Candidate = Process.IsProtected ? null : Peek();

    /// <summary>Gives up every descriptor and record.</summary>
    public abstract void Dispose();

    protected abstract DropCandidate? Peek();

    protected void Count(StreamCounts counts) => context.Summary.Count(Process.Pools, counts);
}
