namespace Pagetide.Core.Streams;

/// <summary>What has been sent to a mount's worker since its last step.</summary>
internal sealed class MountInbox
{
    public List<FileReport> Reports { get; } = [];

    public List<DropRequest> Drops { get; } = [];

    public void Clear()
    {
        Reports.Clear();
        Drops.Clear();
    }
}

/// <summary>Every stream on one mount. The mount's worker and the simulator both drive it.</summary>
internal sealed class StreamTracker : IDisposable
{
    /// <summary>One for each user.</summary>
    public const int MaxTrees = 4;

    /// <summary>sync_file_range blocks once the disk's queue is full, and the open files need their turn.</summary>
    private const long MaxFlushBytesPerStep = 32 * Units.MiB;

    /// <summary>Looking costs no more than this share of a CPU, however many descriptors there are.</summary>
    private const double LookCpuShare = 0.02;

    /// <summary>Up to this many open files are looked at as often as they ask: their cost is mostly dropping.</summary>
    private const int FewOpenFiles = 16;

    /// <summary>What a file costs with nothing to drop: closed, open, and while its stream is searched for.</summary>
    private static readonly (TimeSpan Closed, TimeSpan Open, TimeSpan Searched) LookCost =
        (TimeSpan.FromMicroseconds(1), TimeSpan.FromMicroseconds(20), TimeSpan.FromMicroseconds(200));

    private readonly FileTable _table;
    private readonly List<WatchedTree> _trees = [];
    private readonly List<StreamSource> _sources = [];
    private FileScope? _scope;
    private TimeSpan? _askedWait;

    public StreamTracker(IMountFiles files, Mount mount, int pageBytes = 4096)
    {
        Context = new(files, mount, pageBytes);
        _table = new(Context);
    }

    public StepContext Context { get; }

    /// <summary>No file is open, and none is likely to be soon.</summary>
    public bool IsAtRest =>
        Context.Open.Count == 0 && Context.ReopenWait is null && !(_askedWait < WatchedTree.IdlePoll);

    /// <summary>
    /// Acts on the inbox, looks at every stream, serves the drops, and leaves the summary up to date.
    /// </summary>
    public void Step(MountInbox inbox, TimeSpan now)
    {
        (Context.Time, Context.FlushBudgetBytes, _askedWait) = (now, MaxFlushBytesPerStep, null);
        if (_scope != Context.Directives.Scope)
        {
            _scope = Context.Directives.Scope;
            Dispose();
        }

        _trees.ForEach(tree => tree.TakeEvents());
        inbox.Reports.ForEach(Take);
        ListSources();
        _sources.ForEach(source => Ask(source.Look()));
        _sources.ForEach(source => Ask(source.TendClosed()));
        _sources.ForEach(source => source.Refresh());
        inbox.Drops.ForEach(Serve);

        // pagetide's own opens have made events too, which are not a job's.
        _trees.ForEach(tree => tree.TakeEvents());
        Context.OwnOpens.Clear();
        Summarize();
    }

    /// <summary>The node whose cache the next step is likeliest to free, where that is cheapest to do.</summary>
    public int? NodeFor(MountInbox inbox) =>
        inbox.Drops is [{ Pool.Node: >= 0 and int node }, ..] ? node
        : _sources is [.., StreamSource newest] ? newest.Process.Pools[0].Node
        : null;

    /// <summary>When to step again, given what the last step cost. Null to wait for the inbox.</summary>
    public TimeSpan? WaitAfter(TimeSpan cpuTime)
    {
        TimeSpan measured = Times.Min(cpuTime, LookCost.Searched * (Context.Open.Count - FewOpenFiles));

        // A lone stream pays for its looks: the closer it is followed, the faster it runs.
        TimeSpan estimate = (LookCost.Open * Math.Max(0, Context.Open.Count - 1)) + (LookCost.Closed * _sources.Count);
        TimeSpan cost = Times.Max(estimate, measured);
        return (_askedWait ?? Context.ReopenWait) is TimeSpan asked ? Times.Max(asked, cost / LookCpuShare) : null;
    }

    /// <summary>Gives up every descriptor and record. It can be stepped again afterwards.</summary>
    public void Dispose()
    {
        ListSources();
        _sources.ForEach(source => source.Dispose());
        _trees.Clear();
        Summarize();
    }

    private void Ask(TimeSpan? wait) => _askedWait = wait < _askedWait ? wait : _askedWait ?? wait;

    private void ListSources()
    {
        _sources.Clear();
        _sources.AddRange(_trees);
        _sources.AddRange(_table.Files);
    }

    private void Take(FileReport report)
    {
        // The settings may have changed since the scan.
        if (Context.Directives.Scope.Admit(report.File) is not OpenFile file)
        {
            return;
        }

        if (report.Kind == ReportKind.Open)
        {
            _table.Follow(file);
        }
        else if (report.Kind == ReportKind.Closed)
        {
            TreeOf(file.Process)?.Add(file);
        }
        else if (Context.Files.ReadPosition(file) is not null)
        {
            Context.Files.Ping(file);
        }
    }

    private WatchedTree? TreeOf(IoProcess process)
    {
        WatchedTree? tree = _trees.Find(tree => tree.Process.Credentials.User == process.Credentials.User);
        if (tree is null && _trees.Count == MaxTrees && _trees.Find(other => other.IsIdle) is WatchedTree idle)
        {
            idle.Dispose();
            _trees.Remove(idle);
        }

        if (tree is null && _trees.Count < MaxTrees)
        {
            _trees.Add(tree = new(Context, process, _table.IsFollowed));
        }

        return tree;
    }

    private void Serve(DropRequest request)
    {
        StreamSource? best = null;
        foreach (StreamSource source in _sources)
        {
            if (source.Candidate is DropCandidate next && next.Beats(best?.Candidate)
                && Array.Exists(source.Process.Pools, pool => request.Accepts(pool, next)))
            {
                best = source;
            }
        }

        // If dropped data has come back since the request was made, the policy may no longer want it.
        if (request.SpentOnly || request.KnownMisses == Context.Summary.Misses)
        {
            best?.Serve(request.Bytes);
        }

        Context.Summary.ServedSerial = request.Serial;
    }

    private void Summarize()
    {
        _trees.FindAll(tree => tree.IsEmpty).ForEach(tree => tree.Dispose());
        _trees.RemoveAll(tree => tree.IsEmpty);
        _table.Sweep();
        ListSources();
        MountSummary summary = Context.Summary;
        (summary.FileCount, summary.OpenFileCount) = (_table.Files.Count, Context.Open.Count);
        summary.IsReadingBack = _sources.Exists(source => source is FollowedFile { IsReadingBack: true });
        summary.Candidates.Clear();
        foreach (StreamSource source in _sources)
        {
            foreach (PoolId pool in source.Process.Pools)
            {
                if (source.Candidate is DropCandidate next
                    && (!summary.Candidates.TryGetValue(pool, out DropCandidate best) || next.Beats(best)))
                {
                    summary.Candidates[pool] = next;
                }
            }
        }
    }
}
