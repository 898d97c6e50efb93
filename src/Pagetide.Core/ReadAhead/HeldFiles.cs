namespace Pagetide.Core.ReadAhead;

/// <summary>
/// The files that read-ahead has opened. inotify does not say whose an event is, so the files backend passes over
/// theirs. It is told instead when the job is done with each, and when the job opens one again.
/// </summary>
internal sealed class HeldFiles
{
    private readonly Dictionary<string, HeldFile> _held = [];
    private readonly Queue<(string Key, TimeSpan At)> _released = [];

    public HeldFile? Find(FileName name) => _held.GetValueOrDefault(name.Key);

    /// <summary>Holds a file that the job has not opened yet, unless it is held already.</summary>
    public bool TryHoldAhead(FileName name, TimeSpan now) =>
        _held.TryAdd(name.Key, new() { Since = now, IsAhead = true });

    /// <param name="isGuess">The job has not been seen to open it.</param>
    public HeldFile Hold(FileName name, bool isGuess, TimeSpan now)
    {
        HeldFile held = Find(name) ?? (_held[name.Key] = new() { Since = now });
        held.Since = held.IsReleased ? now : held.Since;
        held.HasJobOpened |= !isGuess;
        held.IsReleased = false;
        return held;
    }

    /// <summary>What the files backend is to see of an event.</summary>
    public FileEventKind? Filter(FileEventKind kind, FileName directory, string leaf)
    {
        if (_held.Count == 0 || kind is not (FileEventKind.Opened or FileEventKind.Read)
            || Find(directory.Child(leaf)) is not HeldFile held)
        {
            return kind;
        }

        held.IsAhead &= kind == FileEventKind.Opened;
        bool isJobsOpen = kind == FileEventKind.Opened && held is { IsAhead: false, Opening: 0 };
        bool isSecond = isJobsOpen && held.HasJobOpened;
        held.HasJobOpened |= isJobsOpen;
        return isSecond ? FileEventKind.Reopened : null;
    }

    /// <summary>Returns those of the job's closed files that were held, as reports for the files backend.</summary>
    public List<OpenFile> Release(List<OpenFile> closed, TimeSpan now)
    {
        while (_released.TryPeek(out var oldest) && now - oldest.At > FetchRules.OwnEventsFor)
        {
            _released.Dequeue();
            if (_held.GetValueOrDefault(oldest.Key) is { IsReleased: true })
            {
                _held.Remove(oldest.Key);
            }
        }

        List<OpenFile> reports = [];
        foreach (OpenFile file in closed)
        {
            if (Find(file.Name) is { IsReleased: false } held)
            {
                held.IsReleased = true;
                _released.Enqueue((file.Name.Key, now));
                reports.Add(file with { Fd = OpenFile.NoDescriptor, FetchedAgo = now - held.Since });
            }
        }

        return reports;
    }
}

internal sealed class HeldFile
{
    /// <summary>How many of pagetide's threads are opening it. An open that is seen meanwhile is theirs.</summary>
    public int Opening { get; set; }

    public TimeSpan Since { get; set; }

    /// <summary>Read-ahead came before the job, so the opens up to the first close are its own.</summary>
    public bool IsAhead { get; set; }

    public bool IsReleased { get; set; }

    public bool HasJobOpened { get; set; }
}
