using static Pagetide.Linux.Native.Inotify;

namespace Pagetide.Linux.Streams;

/// <summary>The watches of one mount's worker. Read-ahead's threads collect the events too, at each open.</summary>
internal sealed class DirectoryEvents(OwnOpens own)
{
    private const uint Events = IN_OPEN | IN_CLOSE_NOWRITE | IN_CLOSE_WRITE | IN_MOVED_TO | IN_DELETE | IN_ONLYDIR;

    /// <summary>As in the kernel's queue. The worker may be waiting for a dead server.</summary>
    private const int MaxCollected = 16384;

    private readonly Lock _gate = new();
    private readonly Dictionary<int, FileName> _watches = [];
    private readonly List<FileEvent> _collected = [];
    private Inotify? _inotify;

    public int? Watch(Descriptor pinned, FileName directory, Credentials credentials)
    {
        _inotify ??= Start();
        using Impersonation user = new(credentials);
        int watch = _inotify.Add(pinned, Events);
        if (watch < 0)
        {
            return null;
        }

        lock (_gate)
        {
            _watches[watch] = directory;
        }

        return watch;
    }

    // Instances count against the user's budget too.
    public void Unwatch(int watch)
    {
        _inotify?.Remove(watch);
        lock (_gate)
        {
            if (_watches.Remove(watch) && _watches.Count == 0)
            {
                own.Collect -= Collect;
                _inotify?.Dispose();
                _inotify = null;
                _collected.Clear();
            }
        }
    }

    public void Take(List<FileEvent> events)
    {
        lock (_gate)
        {
            Collect();
            events.AddRange(_collected);
            _collected.Clear();
        }
    }

    private static FileEventKind? KindOf(uint mask) => mask switch
    {
        IN_OPEN => FileEventKind.Opened,
        IN_CLOSE_NOWRITE => FileEventKind.Read,
        IN_CLOSE_WRITE => FileEventKind.Written,
        IN_MOVED_TO or IN_DELETE => FileEventKind.Removed,
        IN_IGNORED => FileEventKind.WatchEnded,
        IN_Q_OVERFLOW => FileEventKind.EventsLost,
        _ => null,
    };

    private Inotify Start()
    {
        own.Collect += Collect;
        return new();
    }

    private void Collect()
    {
        lock (_gate)
        {
            _inotify?.Drain(Add);
        }
    }

    private void Add(int watch, uint mask, ReadOnlySpan<byte> name)
    {
        if (KindOf(mask) is not FileEventKind seen || _collected.Count > MaxCollected)
        {
            return;
        }

        string leaf = RawPath.Of(name);
        FileEventKind? kind = _collected.Count == MaxCollected ? FileEventKind.EventsLost
            : _watches.TryGetValue(watch, out FileName? parent) ? own.Filter(seen, parent, leaf)
            : seen;
        if (kind is not null)
        {
            _collected.Add(new(kind.Value, watch, leaf));
        }
    }
}
