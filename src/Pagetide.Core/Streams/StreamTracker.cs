namespace Pagetide.Core.Streams;

/// <summary>
/// The files backend on one mount: it takes extents from the observers, and drops each behind its reader or queues it.
/// The mount's worker and the simulator both drive it.
/// </summary>
internal sealed class StreamTracker
{
    private const int SearchesPerStep = 2;

    /// <summary>Reading positions costs no more than this share of a CPU, however many files there are.</summary>
    private const double LookCpuShare = 0.02;

    private static readonly TimeSpan LookCost = TimeSpan.FromMicroseconds(10);
    private static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan CountingPoll = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan IdlePoll = TimeSpan.FromMilliseconds(200);

    /// <summary>A pool's queue and watches are given back once it has had no I/O for this long.</summary>
    private static readonly TimeSpan IoEndedAfter = TimeSpan.FromSeconds(20);

    private readonly IMountFiles _files;
    private readonly long _folioBytes;
    private readonly FollowedFiles _followed;
    private readonly WatchedDirectories _directories;
    private readonly UseHistory _history;
    private readonly MountUse _mountUse;
    private readonly ClosedFiles _closed;
    private readonly FileOpener _opener;
    private readonly Dictionary<PoolId, (PoolQueue Queue, TimeSpan ActiveAt)> _queues = [];
    private readonly Dictionary<PoolId, SweepQueue> _caps = [];
    private readonly List<Arrival> _arrivals = [];
    private SweepQueue _readOnce;
    private FileScope? _scope;
    private TimeSpan _now;

    public StreamTracker(IMountFiles files, Mount mount, int pageBytes = 4096)
    {
        (_files, _folioBytes, Summary) = (files, ByteRange.LargestFolioBytes(pageBytes), new(mount));
        (_followed, _directories, _history, _mountUse) = (new(_folioBytes), new(files), new(Summary), new(mount));
        _closed = new(files, mount, _directories, _history, _mountUse);
        _opener = new(files, mount, _followed, _mountUse, TakeEvents);
        _readOnce = NewSweeps(cap: null);
    }

    /// <summary>To be filled before each step.</summary>
    public StreamDirectives Directives { get; } = new();

    public MountSummary Summary { get; }

    /// <summary>The node of the latest process that was reported, where its cache is cheapest to free.</summary>
    public int Node { get; private set; }

    private long PieceBytes => FileOpener.PieceBytes(Summary.Mount, _folioBytes);

    /// <summary>Returns when to step again, or null to wait for a report.</summary>
    public TimeSpan? Step(List<OpenFile> reports, TimeSpan now)
    {
        _now = now;
        if (_scope != Directives.Scope)
        {
            _scope = Directives.Scope;
            Clear();
        }

        TakeEvents(own: null);
        reports.ForEach(Take);
        (TimeSpan? wait, int searchesLeft) = (null, SearchesPerStep);
        foreach (FollowedFile file in _followed.All)
        {
            wait = Times.Min(wait ?? IdlePoll, Look(file, ref searchesLeft));
        }

        _followed.ForgetClosed();
        _readOnce.Serve(long.MaxValue, Directives.Serial, PieceBytes, now);
        bool hasBusyQueue = ServeQueues() | ServeCaps();
        _directories.Expire(Directives, _queues.ContainsKey);
        if (_directories.Count == 0 && _followed.All.Count == 0)
        {
            _history.EndAll();
        }

        Summary.Usage = new(_followed.All.Count, _directories.Count);
        wait = hasBusyQueue || !_readOnce.IsEmpty ? Times.Min(wait ?? BusyPoll, BusyPoll)
            : _directories.Count + _caps.Count > 0 ? wait ?? IdlePoll
            : wait;
        return wait is TimeSpan asked ? Times.Max(asked, LookCost * (_followed.All.Count - 1) / LookCpuShare) : null;
    }

    /// <summary>Gives up every watch and record. It can be stepped again afterwards.</summary>
    public void Clear()
    {
        _followed.Clear();
        _directories.Clear();
        _history.EndAll();
        _readOnce = NewSweeps(cap: null);
        _queues.Clear();
        _caps.Clear();
        Summary.Usage = default;
    }

    private void Take(OpenFile report)
    {
        // The settings may have changed since the scan.
        if (Directives.Scope.Admit(report) is not OpenFile file
            || Directives.Protected.Exists(group => PathFilter.IsUnder(file.Process.Cgroup, group)))
        {
            return;
        }

        PoolDirective pool = Directives.For(file.Process);
        if (file.FetchedAgo is not null)
        {
            TakeClosed(file, pool);
            return;
        }

        bool isWatched =
            !file.HasDescriptor && _directories.TryAdd(file.Name, file.Process, isKept: true, Directives, _now);
        bool isCapped = file.HasDescriptor && AddToCaps(new(file.Name, file.Process, pool));
        if (!isWatched && (isCapped || file.IsObservedIn(pool)) && file.Name.Parent is FileName directory)
        {
            QueueOf(pool);
            _directories.TryAdd(directory, file.Process, isKept: !file.HasDescriptor, Directives, _now);
        }

        if (file.HasDescriptor)
        {
            Node = file.Process.Node;
            _mountUse.NoteHeld(_now);

            // If its open was seen, that is when its use began.
            if (_followed.Add(file, pool, isCapped, Directives.Usage, _now)
                && _history.Find(file.Name) is not { HasExtents: false, IsOver: false })
            {
                _history.Begin(file.Name, file.Process, pool);
            }
        }
    }

    private void TakeClosed(OpenFile file, in PoolDirective pool)
    {
        // Only a watch would show that it is read again. Adding one holds the mount, which a job that has stopped may
        // be unmounting.
        bool isWatched = pool.HasQueue && (file.IsAmidOthers || _directories.WatchOf(file.Name) is not null)
            && file.Name.Parent is FileName directory && QueueOf(pool) is not null
            && _directories.TryAdd(directory, file.Process, isKept: false, Directives, _now);
        if (isWatched || file.IsReadOnce || pool.ExcessBytes is not null)
        {
            OnClosed(_closed.TakeUnseen(file, pool), isOutput: false);
        }

        if (file.IsAmidOthers)
        {
            _mountUse.NoteWalking(_now);
        }
    }

    /// <summary>Returns when to look again.</summary>
    private TimeSpan Look(FollowedFile file, ref int searchesLeft)
    {
        (FileName name, IoProcess process) = (file.File.Name, file.File.Process);
        PoolDirective pool = Directives.For(process);

        // The figure fades, and the pool's growth is seen later than a position.
        long earlierBytes = Math.Max(
            2 * Directives.UnexplainedBytes,
            _history.Find(name) is { HasExtents: false, IsRepeat: false } fresh && fresh.Pool == pool.Pool
                && pool.HasQueue
                ? 2 * (pool.InflowBytes - fresh.StartInflowBytes)
                : 0);
        long leadBytes = file.HasLoneWriter ? Cursor.LeadOver(pool) : 0;
        bool isUsedAgain = file.Move(_files, earlierBytes + leadBytes, _now);
        _mountUse.NoteHeld(_now);
        if (file.Holder is null)
        {
            _mountUse.NoteClosed(name);
        }

        FileUse use = !isUsedAgain && _history.Find(name) is FileUse known && known.Pool == pool.Pool
            ? known
            : _history.Begin(name, process, pool);
        if (pool.CapacityBytes == 0)
        {
            return BusyPoll;
        }

        if (!use.IsOver && file.NeedsProbe(pool, ref searchesLeft, _now)
            && _opener.Open(use, _now, handle => file.Probe(handle, pool, earlierBytes, _now)) == Opening.Never)
        {
            use.End();
        }

        _arrivals.Clear();
        file.Take(use, pool, _files.Fetching, _now, _arrivals);
        _arrivals.ForEach(arrival => Route(file, arrival, pool));
        TimeSpan poll = !pool.IsActive && !file.IsMoving(_now) ? IdlePoll
            : file.File.IsObservedIn(pool) || file.TimeToDropBehind(0, pool, _now) is not null ? BusyPoll
            : CountingPoll;
        return !use.IsOver && file.File.Mount.IsLocal && DropBehind.BytesPerLook(Directives.Pace) is long bytes
            && file.TimeToDropBehind(bytes, pool, _now) is TimeSpan time
            ? Times.Min(poll, DropBehind.Poll(time))
            : poll;
    }

    private void Route(FollowedFile file, in Arrival arrival, PoolDirective pool)
    {
        (Extent extent, FileUse use) = (arrival.Extent, arrival.Extent.File);
        Summary.Count(
            new(ArrivedBytes: extent.Range.Bytes, StreamedBytes: file.IsOutput ? 0 : extent.Range.Bytes), use.Process);
        if (file.IsReadOnce)
        {
            _readOnce.Add(use, extent.Range, _now);
            return;
        }

        Opening opening = Opening.Done;
        while (arrival.WasAbsent && file.IsPastCapacity(arrival.EarlierBytes, pool) && file.Holder is not null
            && !extent.Range.IsEmpty && !use.IsOver && opening == Opening.Done)
        {
            opening = _opener.Open(use, _now, handle =>
            {
                (Extent piece, extent) = extent.Split(PieceBytes);
                Dropped dropped = file.Behind.Drop(handle, piece, pool, _now);
                use.NoteDrop(dropped, pool);
                Summary.Count(new(DroppedBytes: dropped.Bytes), use.Process);
            });
        }

        bool mayBeHot =
            !arrival.WasAbsent && use.IsRepeat && pool.InflowBytes - use.StartInflowBytes < pool.CapacityBytes;
        if (!extent.Range.IsEmpty)
        {
            Enqueue(extent, pool, file.IsOutput, mayDrop: !mayBeHot && _directories.WatchOf(use.Name) is not null);
        }
    }

    private void TakeEvents(FileName? own) => _closed.Take(Directives, own, _now, OnClosed);

    private void OnClosed(Extent whole, bool isOutput)
    {
        FileUse use = whole.File;
        PoolDirective pool = Directives.For(use.Process);
        AddToCaps(use);
        if (!isOutput && Directives.Scope.IsReadOnce(use.Name))
        {
            // Another reader may still be on its way through the file.
            bool isStillRead = _followed.Find(use.Name)?.Holder is OpenFile holder && !holder.CanWrite
                && _files.ReadPosition(holder) is not null;
            _readOnce.Add(use, isStillRead ? default : ByteRange.WholeFile, _now);
        }
        else if (pool.IsActive && !use.HasExtents)
        {
            Enqueue(whole, pool, isOutput && Summary.Mount.IsLocal, mayDrop: !use.IsRepeat);
        }
    }

    private void Enqueue(in Extent extent, in PoolDirective pool, bool isOutput, bool mayDrop)
    {
        extent.File.NoteExtent(pool);
        if (pool.HasQueue && mayDrop)
        {
            QueueOf(pool).Add(extent);
        }

        if (pool.FollowsOutput && isOutput)
        {
            QueueOf(pool).AddOutput(extent);
        }
    }

    private PoolQueue QueueOf(in PoolDirective pool) =>
        _queues.TryGetValue(pool.Pool, out var known)
            ? known.Queue
            : (_queues[pool.Pool] = (new(_opener, Summary), _now)).Queue;

    private SweepQueue NewSweeps(PoolId? cap) => new(cap, _opener, _followed, Summary);

    /// <summary>Returns whether its process is under a cap that is this backend's to hold.</summary>
    private bool AddToCaps(FileUse use)
    {
        List<PoolDirective> caps =
            Directives.Pools.FindAll(pool => pool.ExcessBytes is not null && pool.Holds(use.Process));
        caps.ForEach(
            cap => (_caps.GetValueOrDefault(cap.Pool) ?? (_caps[cap.Pool] = NewSweeps(cap.Pool))).AddWhole(use, _now));
        return caps.Count > 0;
    }

    /// <summary>Returns whether any of their pools has I/O.</summary>
    private bool ServeCaps()
    {
        bool isBusy = false;
        foreach ((PoolId id, SweepQueue sweeps) in _caps.ToArray())
        {
            PoolDirective pool = Directives.For(id);
            sweeps.Serve(pool.ExcessBytes ?? 0, Directives.Serial, PieceBytes, _now);
            isBusy |= pool.IsActive;
            if (!Directives.Capped.Contains(id.Name) && !pool.HasCap)
            {
                _caps.Remove(id);
            }
        }

        return isBusy;
    }

    /// <summary>Returns whether any of their pools has I/O, or is short.</summary>
    private bool ServeQueues()
    {
        bool isBusy = false;
        foreach ((PoolId id, (PoolQueue queue, TimeSpan activeAt)) in _queues.ToArray())
        {
            PoolDirective pool = Directives.For(id);
            queue.Serve(pool, Directives.Serial, PieceBytes, _now);
            isBusy |= pool.IsActive || (pool.DropBytes > 0 && !queue.IsEmpty);
            _queues[id] = (queue, pool.IsActive ? _now : activeAt);
        }

        _queues.RemoveWhere(known => _now - known.ActiveAt > IoEndedAfter);
        return isBusy;
    }
}
