namespace Pagetide.Core.Streams;

/// <summary>A directory whose opens and closes are seen, and are taken for one process's.</summary>
internal sealed record WatchedDirectory(FileName Name, IoProcess Process)
{
    /// <summary>It was named by <c>read-once</c>, and stays watched without I/O.</summary>
    public bool IsKept { get; init; }

    /// <summary>When it last passed from a job in one pool to a job in another.</summary>
    public TimeSpan? PassedAt { get; init; }

    /// <summary>Jobs in two pools use it, and inotify does not say whose an event is.</summary>
    public bool IsShared(TimeSpan now) => now - PassedAt < TimeSpan.FromSeconds(1);
}

/// <summary>Watches the directories in which a job was seen to use a file, and no others.</summary>
internal sealed class WatchedDirectories(IMountFiles files)
{
    /// <summary>By then all that came in from it has left the cache.</summary>
    private const int IdleTurnovers = 2;

    private readonly Dictionary<int, WatchedDirectory> _byWatch = [];
    private readonly Dictionary<string, (int Watch, long InflowBytes)> _byName = [];

    public int Count => _byWatch.Count;

    public WatchedDirectory? Find(int watch) => _byWatch.GetValueOrDefault(watch);

    /// <summary>The watch that shows this file's opens.</summary>
    public int? WatchOf(FileName file) =>
        file.Parent is FileName parent && _byName.TryGetValue(parent.Key, out var known) ? known.Watch : null;

    public bool TryAdd(FileName name, IoProcess process, bool isKept, StreamDirectives directives, TimeSpan now)
    {
        if (!_byName.TryGetValue(name.Key, out var known))
        {
            if (Math.Max(Count, directives.Usage.Watches) >= WorkerLimits.MaxWatches
                || files.Watch(name, process) is not int watch)
            {
                return false;
            }

            known.Watch = watch;
        }

        // A kept directory is reported in the daemon's own name, which says nothing of who uses it.
        WatchedDirectory last = Find(known.Watch) ?? new(name, process);
        PoolDirective pool = directives.For(process);
        bool isPassed = directives.For(last.Process).Pool != pool.Pool;
        _byWatch[known.Watch] = isKept
            ? last with { IsKept = true }
            : last with { Name = name, Process = process, PassedAt = isPassed ? now : last.PassedAt };
        _byName[name.Key] = (known.Watch, pool.InflowBytes);
        return true;
    }

    public void NoteUse(WatchedDirectory directory, int watch, in PoolDirective pool) =>
        _byName[directory.Name.Key] = (watch, pool.InflowBytes);

    /// <summary>Gives back the watches of pools whose I/O has ended, and those that have long shown nothing.</summary>
    public void Expire(StreamDirectives directives, Func<PoolId, bool> hasIo)
    {
        foreach ((int watch, long inflowBytes) in _byName.Values)
        {
            WatchedDirectory directory = _byWatch[watch];
            PoolDirective pool = directives.For(directory.Process);
            if (!directory.IsKept
                && (!hasIo(pool.Pool) || pool.InflowBytes - inflowBytes > IdleTurnovers * pool.CapacityBytes))
            {
                Remove(watch);
            }
        }
    }

    public void Remove(int watch)
    {
        _byName.RemoveWhere(known => known.Watch == watch);
        if (_byWatch.Remove(watch))
        {
            files.Unwatch(watch);
        }
    }

    public void Clear() => _byWatch.Keys.ToList().ForEach(Remove);
}
