namespace Pagetide.Core.Streams;

/// <summary>Turns the events of watched directories into uses of files, and each closed file into an extent.</summary>
internal sealed class ClosedFiles(
    IMountFiles files, Mount mount, WatchedDirectories directories, UseHistory history, MountUse mountUse)
{
    /// <summary>
    /// The pool's growth is seen in steps, so a file may be this much larger than the growth during its use.
    /// </summary>
    private const long UnseenBytes = 32 * Units.MiB;

    private readonly List<FileEvent> _events = [];

    /// <param name="own">The file that pagetide has just opened and closed, whose two events are not a job's.</param>
    /// <param name="onClosed">Gets each extent, and whether it is output.</param>
    public void Take(StreamDirectives directives, FileName? own, TimeSpan now, Action<Extent, bool> onClosed)
    {
        if (directories.Count == 0)
        {
            return;
        }

        _events.Clear();
        files.TakeEvents(_events);
        if (own is not null && directories.WatchOf(own) is int ownWatch)
        {
            _events.Remove(new(FileEventKind.Opened, ownWatch, own.Leaf));
            _events.Remove(new(FileEventKind.Read, ownWatch, own.Leaf));
        }

        foreach ((FileEventKind kind, int watch, string leaf) in _events)
        {
            if (kind == FileEventKind.EventsLost)
            {
                history.EndAll();
            }
            else if (kind == FileEventKind.WatchEnded)
            {
                directories.Remove(watch);
            }
            else if (directories.Find(watch) is WatchedDirectory directory)
            {
                PoolDirective pool = directives.For(directory.Process);
                directories.NoteUse(directory, watch, pool);
                FileName name = directory.Name.Child(leaf);
                mountUse.Note(kind, name, now);
                if (directives.Scope.Admits(name, mount) && !name.IsLibrary
                    && ExtentOf(kind, name, directory, pool) is Extent whole
                    && (!directory.IsShared(now) || directives.Scope.IsReadOnce(name)))
                {
                    onClosed(whole, kind == FileEventKind.Written);
                }
            }
        }
    }

    /// <summary>A file whose events were passed over.</summary>
    public Extent TakeUnseen(OpenFile file, in PoolDirective pool)
    {
        FileUse use = file.SizeBytes >= FollowedFile.MinBytes && history.Find(file.Name) is FileUse followed
            ? followed
            : history.Begin(file.Name, file.Process, pool);
        long sinceBytes = (long)(pool.BytesPerSecond * file.FetchedAgo?.TotalSeconds ?? 0);
        Extent whole = WholeOf(use, pool);
        return whole with { FirstDueBytes = Math.Min(whole.FirstDueBytes, pool.NewDueBytes - sinceBytes) };
    }

    private static Extent WholeOf(FileUse use, in PoolDirective pool) =>
        new(use, new(0, pool.InflowBytes - use.StartInflowBytes + UnseenBytes),
            Math.Min(use.StartDueBytes, pool.NewDueBytes), pool.NewDueBytes)
        {
            IsWholeFile = true,
        };

    private Extent? ExtentOf(FileEventKind kind, FileName name, WatchedDirectory directory, in PoolDirective pool)
    {
        if (kind == FileEventKind.Removed)
        {
            history.Replace(name);
            return null;
        }

        FileUse? use = history.Find(name);
        bool isOpen = kind is FileEventKind.Opened or FileEventKind.Reopened;
        if (isOpen || use is null || use.Pool != pool.Pool)
        {
            use = history.Begin(name, directory.Process, pool, isRepeat: kind == FileEventKind.Reopened);
        }

        return isOpen ? null : WholeOf(use, pool);
    }
}
