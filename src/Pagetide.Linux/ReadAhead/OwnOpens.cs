using System.Collections.Concurrent;

namespace Pagetide.Linux.ReadAhead;

/// <summary>
/// The files that read-ahead has opened. inotify does not say whose an event is, so the files backend passes over
/// theirs. It is told instead when the job is done with each, and when the job opens one again.
/// </summary>
internal sealed class OwnOpens
{
    private readonly ConcurrentDictionary<string, Held> _held = [];
    private readonly Queue<(string Key, TimeSpan At)> _released = [];

    /// <summary>Has all waiting events filtered now. The kernel would merge a job's open with the next one.</summary>
    public event Action? Collect;

    public FetchFronts Fronts { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); } =
        FetchFronts.None;

    /// <summary>Read-ahead opens a file. Every open of it that is seen meanwhile is taken for pagetide's.</summary>
    /// <param name="isGuess">The job has not opened it yet.</param>
    public FileHandle? Hold(FileName name, bool isGuess, Func<FileHandle?> open)
    {
        // Collecting twice for each small file would slow their reader by a fifth.
        if (isGuess && _held.TryAdd(name.Key, new() { IsAhead = true }))
        {
            return open();
        }

        Collect?.Invoke();
        Held held = _held.GetOrAdd(name.Key, static _ => new());
        (held.Since, held.HasJobOpened) = (held.IsReleased ? Clock.Now : held.Since, held.HasJobOpened || !isGuess);
        held.IsReleased = false;
        return Open(held, open);
    }

    /// <summary>The files backend opens a file, which read-ahead may hold.</summary>
    public FileHandle? Pass(FileName name, Func<FileHandle?> open)
    {
        if (!_held.TryGetValue(name.Key, out Held? held))
        {
            return open();
        }

        Collect?.Invoke();
        return Open(held, open);
    }

    /// <summary>What the files backend is to see of an event.</summary>
    public FileEventKind? Filter(FileEventKind kind, FileName name)
    {
        if (kind is not (FileEventKind.Opened or FileEventKind.Read) || !_held.TryGetValue(name.Key, out Held? held))
        {
            return kind;
        }

        held.IsAhead &= kind == FileEventKind.Opened;
        bool isJobsOpen = kind == FileEventKind.Opened && !held.IsAhead && Volatile.Read(ref held.Opening) == 0;
        bool isSecond = isJobsOpen && held.HasJobOpened;
        held.HasJobOpened |= isJobsOpen;
        return isSecond ? FileEventKind.Reopened : null;
    }

    /// <summary>For one thread. Returns the files that were held, as reports for the files backend.</summary>
    public List<OpenFile> Release(List<OpenFile> closed, TimeSpan now)
    {
        while (_released.TryPeek(out var oldest) && now - oldest.At > FetchRules.OwnEventsFor)
        {
            _released.Dequeue();
            if (_held.GetValueOrDefault(oldest.Key) is { IsReleased: true })
            {
                _held.TryRemove(oldest.Key, out _);
            }
        }

        List<OpenFile> reports = [];
        foreach (OpenFile file in closed)
        {
            if (_held.GetValueOrDefault(file.Name.Key) is { IsReleased: false } held)
            {
                held.IsReleased = true;
                _released.Enqueue((file.Name.Key, now));
                reports.Add(file with { Fd = OpenFile.NoDescriptor, FetchedAgo = now - held.Since });
            }
        }

        return reports;
    }

    private FileHandle? Open(Held held, Func<FileHandle?> open)
    {
        Interlocked.Increment(ref held.Opening);
        try
        {
            return open();
        }
        finally
        {
            Collect?.Invoke();
            Interlocked.Decrement(ref held.Opening);
        }
    }

    private sealed class Held
    {
        /// <summary>How many of pagetide's threads are opening it.</summary>
        public int Opening;

        public TimeSpan Since { get; set; } = Clock.Now;

        /// <summary>Read-ahead came before the job, so the opens up to the first close are its own.</summary>
        public bool IsAhead { get; set; }

        public bool IsReleased { get; set; }

        public bool HasJobOpened { get; set; }
    }
}
