namespace Pagetide.Linux.ReadAhead;

/// <summary>Shares the <see cref="HeldFiles"/> between threads, and brackets pagetide's own opens.</summary>
internal sealed class OwnOpens
{
    private readonly Lock _gate = new();
    private readonly HeldFiles _files = new();

    /// <summary>Has all waiting events filtered now. The kernel would merge a job's open with the next one.</summary>
    public event Action? Collect;

    public FetchFronts Fronts { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); } =
        FetchFronts.None;

    /// <summary>Read-ahead opens a file.</summary>
    /// <param name="isGuess">The job has not opened it yet.</param>
    /// <remarks>Collecting twice for each small file would slow their reader by a fifth.</remarks>
    public FileHandle? Hold(FileName name, bool isGuess, Func<FileHandle?> open) =>
        isGuess && TryHoldAhead(name) ? open() : Open(() => _files.Hold(name, isGuess, Clock.Now), open);

    /// <summary>The files backend opens a file, which read-ahead may hold.</summary>
    public FileHandle? Pass(FileName name, Func<FileHandle?> open)
    {
        HeldFile? held;
        lock (_gate)
        {
            held = _files.Find(name);
        }

        return held is null ? open() : Open(() => held, open);
    }

    public FileEventKind? Filter(FileEventKind kind, FileName directory, string leaf)
    {
        lock (_gate)
        {
            return _files.Filter(kind, directory, leaf);
        }
    }

    public List<OpenFile> Release(List<OpenFile> closed, TimeSpan now)
    {
        lock (_gate)
        {
            return _files.Release(closed, now);
        }
    }

    private bool TryHoldAhead(FileName name)
    {
        lock (_gate)
        {
            return _files.TryHoldAhead(name, Clock.Now);
        }
    }

    // Collecting calls Filter under a lock of its own, so it must not be done under this one.
    private FileHandle? Open(Func<HeldFile> hold, Func<FileHandle?> open)
    {
        Collect?.Invoke();
        HeldFile held;
        lock (_gate)
        {
            held = hold();
            held.Opening++;
        }

        try
        {
            return open();
        }
        finally
        {
            Collect?.Invoke();
            lock (_gate)
            {
                held.Opening--;
            }
        }
    }
}
