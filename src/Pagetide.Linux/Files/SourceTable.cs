using Pagetide.Core.Backends;
using Pagetide.Core.Sampling;
using Pagetide.Core.Streams;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Mounts;
using Pagetide.Linux.Native;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>
/// The bounded set of sources and of the lanes that work on them. Its lock is never held over a file system call.
/// </summary>
internal sealed class SourceTable(StreamTotals totals, CpuSteering steering)
{
    public const int MostFiles = 1024;
    public const int MostTrees = 4;
    public const int MostLanes = 24;

    /// <summary>
    /// So that dead servers leave lanes for local disks, and one user's dead mounts leave lanes for others.
    /// </summary>
    private const int MostRemoteLanes = 16;

    private const int MostRemoteLanesOfOneUser = 6;

    private readonly Lock _gate = new();
    private readonly List<Lane> _lanes = [];
    private readonly List<Source> _sources = [];
    private readonly List<Source> _evicted = [];
    private readonly Dictionary<(long Device, long File), LargeFile> _files = [];

    public int FileCount => _files.Count;

    public void ReportOpen(Holder holder)
    {
        lock (_gate)
        {
            if (!_files.TryGetValue(holder.Key, out LargeFile? file)
                && HasRoomFor(holder.Reader) && LaneFor(holder) is Lane lane)
            {
                file = new(lane, holder, totals);
                _files[holder.Key] = file;
                _sources.Add(file);
            }

            if (file is null || file.Lane.IsStuck(Clock.Now))
            {
                holder.Release();
                return;
            }

            file.Report(holder);
            file.Lane.Wake();
        }
    }

    public void ReportClosed(Holder holder, PathFilter paths)
    {
        lock (_gate)
        {
            Lane? lane = LaneFor(holder);
            List<SmallFiles> trees = [.. _sources.OfType<SmallFiles>()];
            SmallFiles? tree = trees.Find(other => other.Lane == lane);
            if (tree is null && lane is not null && trees.Count < MostTrees)
            {
                tree = new(lane, holder.Reader, totals, paths, IsCovered);
                _sources.Add(tree);
            }

            tree?.Report(holder);
            tree?.Lane.Wake();
        }
    }

    public void ReportStalled(Holder holder)
    {
        lock (_gate)
        {
            LaneFor(holder)?.Probe(holder);
        }
    }

    /// <summary>Hands the slice to the source whose data its pool will miss least.</summary>
    public bool TryServe(Slice slice, TimeSpan now)
    {
        lock (_gate)
        {
            (Source? Source, Offer? Offer) best = default;
            foreach (Source source in _sources)
            {
                if (source.Offer is Offer offer && (offer.IsSpent || !slice.SpentOnly) && offer.Beats(best.Offer)
                    && !source.Lane.IsSlow(now) && CanServe(source, slice))
                {
                    best = (source, offer);
                }
            }

            bool isTaken = best.Source?.TryRequest(slice) == true;
            best.Source?.Lane.Wake();
            return isTaken;
        }
    }

    /// <summary>Takes slices back from slow lanes, so that their pools can turn to other mounts.</summary>
    public void RecallSlices(TimeSpan now)
    {
        lock (_gate)
        {
            foreach (Lane lane in _lanes)
            {
                if (lane.IsSlow(now))
                {
                    RecallSlicesOf(lane);
                }
            }
        }
    }

    public List<Lane> StuckLanes(TimeSpan now)
    {
        lock (_gate)
        {
            return _lanes.FindAll(lane => lane.IsStuck(now));
        }
    }

    /// <summary>Forgets every source, as when the paths to follow have changed.</summary>
    public void Clear()
    {
        lock (_gate)
        {
            while (_sources.Count > 0)
            {
                Evict(_sources[^1]);
            }
        }
    }

    public void Collect(Lane lane, List<Source> sources)
    {
        sources.Clear();
        lock (_gate)
        {
            foreach (Source source in _sources)
            {
                if (source.Lane == lane)
                {
                    sources.Add(source);
                }
            }
        }
    }

    /// <summary>Called by a lane, which alone may close its sources.</summary>
    public void Sweep(Lane lane)
    {
        while (TakeEvicted(lane) is Source source)
        {
            source.Close();
            source.TryEndSlice();
        }
    }

    private static bool CanServe(Source source, Slice slice) =>
        source.Reader.Pools.Contains(slice.Pool) || (slice.AnyNode && slice.Pool.Kind == PoolKind.Node);

    private void RecallSlicesOf(Lane lane)
    {
        for (int i = _sources.Count - 1; i >= 0; i--)
        {
            if (_sources[i].Lane == lane)
            {
                _sources[i].TryEndSlice();
            }
        }
    }

    private Source? TakeEvicted(Lane lane)
    {
        lock (_gate)
        {
            for (int i = _sources.Count - 1; i >= 0; i--)
            {
                if (_sources[i].Lane == lane
                    && _sources[i] is LargeFile { IsBlank: true } or SmallFiles { IsIdle: true })
                {
                    Evict(_sources[i]);
                }
            }

            foreach (Source source in _evicted)
            {
                if (source.Lane == lane)
                {
                    _evicted.Remove(source);
                    return source;
                }
            }

            return null;
        }
    }

    private void Evict(Source source)
    {
        _sources.Remove(source);
        _evicted.Add(source);
        if (source is LargeFile file)
        {
            _files.Remove(file.Key);
        }

        source.TryEndSlice();
        source.Lane.Wake();
    }

    // Closed files make way, oldest first. One user's open files can fill only half the table.
    private bool HasRoomFor(Reader reader)
    {
        if (_files.Count >= MostFiles && _evicted.Count < MostFiles
            && _sources.Find(source => source is LargeFile { IsIdle: true }) is Source idle)
        {
            Evict(idle);
        }

        return _files.Count < MostFiles / 2
            || (_files.Count < MostFiles && CountBusySources(reader.Credentials.User) < MostFiles / 2);
    }

    private int CountBusySources(uint user) => _sources.Count(source => source.Lane.User == user && !source.IsIdle);

    private Lane? LaneFor(Holder holder)
    {
        (uint user, int node, TimeSpan now) = (holder.Reader.Credentials.User, holder.Reader.Pools[0].Node, Clock.Now);
        List<Lane> onMount = _lanes.FindAll(lane => lane.Mount.Device == holder.Mount.Device && lane.User == user);
        if (onMount.Exists(lane => lane.IsStuck(now)))
        {
            return null;
        }

        if (onMount.Find(lane => lane.Node == node) is Lane near)
        {
            return near;
        }

        if (_lanes.Count >= MostLanes / 2)
        {
            ReleaseLanes();
        }

        List<Lane> remote = _lanes.FindAll(lane => lane.Mount.Kind != FileSystemKind.Local && lane.HasThread);
        int remoteOfUser = remote.Count(lane => lane.User == user);
        bool hasRoom = _lanes.Count < (onMount.Count > 0 ? MostLanes / 2 : MostLanes)
            && (holder.Mount.Kind == FileSystemKind.Local
                || (remote.Count < MostRemoteLanes && remoteOfUser < MostRemoteLanesOfOneUser));
        if (!hasRoom)
        {
            return onMount.Find(_lanes.Contains);
        }

        _lanes.Add(new(this, steering, holder.Mount, user, node));
        return _lanes[^1];
    }

    // A lane without a thread holds no descriptor, only the records of files that were closed long ago.
    private void ReleaseLanes()
    {
        foreach (Lane lane in _lanes.FindAll(lane => !lane.HasThread))
        {
            _lanes.Remove(lane);
            _sources.FindAll(source => source.Lane == lane).ForEach(Evict);
        }
    }

    private bool IsCovered(FileStatus status)
    {
        lock (_gate)
        {
            return status.SizeBytes >= StreamedFile.SmallestBytes
                && _sources.Exists(source => source is LargeFile file && file.Covers(status, Clock.Now));
        }
    }
}
