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
internal sealed class StreamTracker(IMountFiles files, Mount mount) : IDisposable
{
    /// <summary>On all mounts together. One user's open files may fill half of that on a mount.</summary>
    public const int MaxFiles = 1024;

    public const int MaxDescriptorsPerProcess = 128;
    public const int MaxTrees = 4;

    /// <summary>A terabyte in 32 MiB chunks, and about 4 MiB of records.</summary>
    public const int MaxChunks = 32768;

    /// <summary>Looking costs no more than this share of a CPU, however many descriptors there are.</summary>
    private const double LookCpuShare = 0.02;

    /// <summary>Up to this many open files are looked at as often as they ask: their cost is mostly dropping.</summary>
    private const int FewOpenFiles = 16;

    /// <summary>What a source costs with nothing to drop: at least, and while its stream is searched for.</summary>
    private static readonly (TimeSpan Min, TimeSpan Max) LookCost =
        (TimeSpan.FromMicroseconds(20), TimeSpan.FromMicroseconds(200));

    private readonly List<StreamSource> _sources = [];
    private readonly Dictionary<long, FollowedFile> _files = [];
    private readonly Dictionary<int, ProcessUse> _uses = [];
    private readonly ChunkAllowance _allowance = new(MaxChunks);
    private FileScope? _scope;
    private TimeSpan? _askedWait;
    private int _activeSources;

    public StepContext Context { get; } = new(files, mount);

    /// <summary>
    /// Acts on the inbox, looks at every stream, serves the drops, and leaves the summary up to date.
    /// </summary>
    public void Step(MountInbox inbox, TimeSpan now)
    {
        Context.Time = now;
        if (_scope != Context.Directives.Scope)
        {
            _scope = Context.Directives.Scope;
            Dispose();
        }

        foreach (FileReport report in inbox.Reports)
        {
            Take(report);
        }

        (_askedWait, _activeSources) = (null, 0);
        foreach (StreamSource source in _sources)
        {
            if (source.Look() is TimeSpan asked)
            {
                (_askedWait, _activeSources) = (Times.Min(asked, _askedWait ?? asked), _activeSources + 1);
            }

            source.Refresh();
        }

        foreach (DropRequest request in inbox.Drops)
        {
            Serve(request);
        }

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
        TimeSpan measured = Times.Min(cpuTime, LookCost.Max * (_activeSources - FewOpenFiles));
        TimeSpan cost = Times.Max(LookCost.Min * _sources.Count, measured);
        return _askedWait is TimeSpan asked ? Times.Max(asked, cost / LookCpuShare) : null;
    }

    /// <summary>Gives up every descriptor and record. It can be stepped again afterwards.</summary>
    public void Dispose()
    {
        _sources.ForEach(source => source.Dispose());
        _sources.Clear();
        _files.Clear();
        Summarize();
    }

    private void Take(FileReport report)
    {
        OpenFile file = report.File;
        if (!Context.Directives.Scope.AdmitsFile(file.Path))
        {
            return;
        }

        if (report.Kind == ReportKind.Open)
        {
            Follow(file);
        }
        else if (report.Kind == ReportKind.Closed)
        {
            TreeOf(file.Process)?.Add(file);
        }
        else if (files.ReadPosition(file) is not null)
        {
            files.Ping(file);
        }
    }

    private void Follow(OpenFile descriptor)
    {
        FollowedFile? file = _files.GetValueOrDefault(descriptor.Key);
        ProcessUse use = _uses[descriptor.Process.Id] = _uses.GetValueOrDefault(descriptor.Process.Id) ?? new();
        if (use.Descriptors >= MaxDescriptorsPerProcess || (file?.Has(descriptor) ?? !TryMakeRoom(descriptor.Process))
            || files.Pin(descriptor) is not IFileHandle pinned)
        {
            return;
        }

        PoolDirective directive = Context.Directives.For(descriptor.Process.Pools);
        if (!directive.IsWorthFollowing(pinned.State.SizeBytes, descriptor.IsWriting))
        {
            pinned.Dispose();
            return;
        }

        if (file?.Identity != pinned.State.Identity)
        {
            file?.Dispose();
            file = _files[descriptor.Key] = new(Context, descriptor, pinned.State.Identity, _allowance);
            _sources.Add(file);
        }

        file.Add(descriptor, use, pinned);
    }

    // Closed files make way, oldest first.
    private bool TryMakeRoom(IoProcess process)
    {
        uint user = process.Credentials.User;
        int count = Math.Max(_files.Count, Context.Directives.FileCount);
        if (_files.Count >= MaxFiles / 2
            && _files.Values.Count(file => file.IsOpen && file.Process.Credentials.User == user) >= MaxFiles / 2)
        {
            return false;
        }

        StreamSource? closed = count < MaxFiles
            ? null
            : _sources.Find(source => source is FollowedFile { IsOpen: false, IsEmpty: false });
        closed?.Dispose();
        return count < MaxFiles || closed is not null || _files.Count < FewOpenFiles;
    }

    private WatchedTree? TreeOf(IoProcess process)
    {
        List<WatchedTree> trees = [.. _sources.OfType<WatchedTree>()];
        WatchedTree? tree = trees.Find(tree => tree.Process.Credentials.User == process.Credentials.User);
        if (tree is null && trees.Count < MaxTrees)
        {
            _sources.Add(tree = new(Context, process, IsFollowed));
        }

        return tree;
    }

    private bool IsFollowed(FileIdentity identity) =>
        _files.Values.Any(file => file.Identity == identity && (!file.IsEmpty || file.IsInUse));

    private void Serve(in DropRequest request)
    {
        StreamSource? best = null;
        foreach (StreamSource source in _sources)
        {
            foreach (var pool in source.Process.Pools)
            {
                if (source.Candidate is DropCandidate next && request.Accepts(pool, next)
                    && next.Beats(best?.Candidate))
                {
                    best = source;
                }
            }
        }

        // If dropped data has come back since the request was made, the policy may no longer want it.
        if (request.SpentOnly || request.KnownMisses == Context.Summary.Misses)
        {
            best?.Drop(request.Bytes);
            best?.Refresh();
        }

        Context.Summary.ServedSerial = request.Serial;
    }

    private void Summarize()
    {
        _sources.FindAll(source => source.IsEmpty).ForEach(source => source.Dispose());
        _sources.RemoveAll(source => source.IsEmpty);
        _files.RemoveWhere(file => file.IsEmpty);
        _uses.RemoveWhere(use => use.Descriptors == 0);
        MountSummary summary = Context.Summary;
        summary.FileCount = _files.Count;
        summary.Candidates.Clear();
        foreach (StreamSource source in _sources)
        {
            foreach (var pool in source.Process.Pools)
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
